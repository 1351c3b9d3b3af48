# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual generators on loopback, the only ones that tests drive."""

import contextlib
import json
import subprocess

from gnuradio.rydberg.instruments.server import Server
from gnuradio.rydberg.instruments.virtual_generator import MODELS, VirtualGenerator


class Listening(VirtualGenerator):
    """Keeps each message, and calls `on_message` with it once it has been run."""

    def __init__(self, model, max_deviation, switching_time):
        super().__init__(model, max_deviation, switching_time)
        self.messages, self.on_message = [], lambda _: None

    def run(self, message):
        answer = super().run(message)
        self.messages.append(message.strip())
        self.on_message(message.strip())
        return answer


@contextlib.contextmanager
def served(model="rs", fault=None, after=1, max_deviation=1e9, switching_time=0):
    """Serve one with no IF in this process. It has its `resource`, and its `server`."""
    generator = Listening(MODELS.get(str(model), model), max_deviation, switching_time)
    with contextlib.closing(Server(generator, 0, fault, after)) as server:
        generator.resource, generator.server = server.resource, server
        yield generator


@contextlib.contextmanager
def started(*words):
    """Run the command, and give the options that drive it and take its IF."""
    words = ["gr_rydberg", "generator", "--port", "0", "--if-port", "0", "--json", *words]
    words += ["--seconds", "300"]  # in case the tests are killed
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        try:
            where = json.loads(process.stdout.readline())
            yield ["--generator", where["resource"], "--zmq", where["zmq"]]
        finally:
            process.terminate()
    assert process.returncode == 130
