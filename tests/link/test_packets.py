# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet mode: its format, its blocks, and files through the commands."""

import contextlib
import json
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import RADIO, ROOT, command_json, execute, receive, refusal, through
from support.reference import PREAMBLE

SMALL = {
    "fmlo": {"deviation": 1e6, "rate": 100e3},
    "detector": {"sample_rate": 250e3, "noise": 1e-3},
    "link": {"carriers": [525e3, -310e3], "ebn0": 14},
}
RETRY = 2**31


def payload_by_the_manual(sequence, data, carrier, coded):
    size = 93 if coded else 187
    body = (sequence.to_bytes(4, "big") + len(data).to_bytes(2, "big") + data).ljust(
        size - 4, b"\0"
    )
    bits = np.unpackbits(np.frombuffer(body + zlib.crc32(body).to_bytes(4, "big"), np.uint8))
    if coded:
        taps = [[int(tap) for tap in f"{octal:07b}"] for octal in (0o133, 0o171)]
        bits = np.transpose([np.convolve(bits, each) % 2 for each in taps]).ravel()
    words = np.random.RandomState(carrier).randint(2**32, size=1500, dtype=np.uint32)
    return np.pad(bits, (0, 1500 - len(bits))) ^ (words >> 31)


def record_of(setup, messages):
    top, sink = gr.top_block(), blocks.vector_sink_f()
    sender = rydberg.packet_transmitter(setup, len(messages))
    for message in messages:
        sender.send(message)
    top.connect(sender, rydberg.simulated_channel(setup), sink)
    top.run()
    return np.array(sink.data(), np.float32)


class collector(gr.basic_block):
    def __init__(self):
        gr.basic_block.__init__(self, "collector", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)
        self.got = []

    def handle(self, message):
        self.got.append(pmt.to_python(message))

    def stop(self):
        while not self.empty_p(pmt.intern("in")):
            self.handle(self.delete_head_nowait(pmt.intern("in")))
        return True


def packets_in(setup, samples):
    top, receiver, whole, damaged = (
        gr.top_block(),
        rydberg.packet_receiver(setup),
        collector(),
        collector(),
    )
    top.connect(blocks.vector_source_f(samples), receiver)
    top.msg_connect(receiver, "packets", whole, "in")
    top.msg_connect(receiver, "damaged", damaged, "in")
    top.run()
    assert (receiver.delivered_packets(), receiver.damaged_packets()) == (
        len(whole.got),
        len(damaged.got),
    )
    return {facts["sequence"]: bytes(data) for facts, data in whole.got}, damaged.got


@pytest.mark.parametrize(("fec", "size"), [("convolutional", 83), ("none", 177)])
def test_packets_have_the_manuals_format_and_come_back(fec, size):
    setup = rydberg.load_setup(SMALL, {"link.fec": fec})
    assert rydberg.packet_size(setup) == size
    messages = [b"first", bytes(range(size)), b""]
    samples = record_of(setup, messages)
    frames = receive(setup, samples)
    for n, data in enumerate(messages):
        wanted = payload_by_the_manual(n, data, n % 2, fec != "none")
        assert np.array_equal(frames[n % 2][n // 2].bits, wanted)
    assert packets_in(setup, samples) == (dict(enumerate(messages)), [])


def test_a_damaged_packet_is_reported_and_never_delivered():
    bits = np.array([payload_by_the_manual(n, b"abc", 0, True) for n in range(3)])
    bits[0, ::40] ^= 1  # which the code corrects
    bits[1, 100:160] ^= 1
    baseband = 0.01 * through(rydberg.bpsk_mod(5000, preamble=list(PREAMBLE)), bits.ravel())
    samples = through(rydberg.folded_channel(250e3, 50, [525e3], 1e6, 100e3), baseband, dtype="f4")
    whole, (damaged,) = packets_in(rydberg.load_setup(SMALL, {"link.carriers": 525e3}), samples)
    assert whole == {0: b"abc", 2: b"abc"}
    assert (damaged["carrier"], damaged["time"]) == (0, pytest.approx(1.776, abs=1e-3))


@pytest.mark.parametrize(
    ("sent", "delivered", "lost"),
    [
        ([0, 3], [0, 3], 2),
        ([0, 1, RETRY + 1, 3, RETRY + 2], [0, 1, 3, 2], 0),
        ([1, 0, 2], [1, 0, 2], 2),  # a second transmitter begins at 0
    ],
)
def test_sequence_numbers_show_duplicates_and_losses(sent, delivered, lost):
    bits = np.ravel([payload_by_the_manual(n, b"abc", 0, True) for n in sent])
    baseband = 0.01 * through(rydberg.bpsk_mod(5000, preamble=list(PREAMBLE)), bits)
    top, sink = gr.top_block(), collector()
    receiver = rydberg.packet_receiver(rydberg.load_setup(SMALL, {"link.carriers": 525e3}))
    channel = rydberg.folded_channel(250e3, 50, [525e3], 1e6, 100e3)
    top.connect(blocks.vector_source_c(baseband), channel, receiver)
    top.msg_connect(receiver, "packets", sink, "in")
    top.run()
    assert [facts["sequence"] for facts, _ in sink.got] == delivered
    assert receiver.lost_packets() == lost


def test_what_does_not_fit_in_a_packet_is_refused():
    with pytest.raises(rydberg.RydbergError, match="holds 83 bytes, not 84"):
        rydberg.packet_transmitter(SMALL).send(bytes(84))
    with pytest.raises(rydberg.RydbergError, match="must be bytes"):
        rydberg.packet_transmitter(SMALL).send("text")
    with pytest.raises(rydberg.RydbergError, match="payload_bits must be from 188"):
        rydberg.packet_receiver(rydberg.load_setup(SMALL, {"link.payload_bits": 187}))


def random_file(size):
    Path("in.bin").write_bytes(np.random.default_rng(size).bytes(size))
    return "in.bin"


@pytest.mark.parametrize(("size", "ebn0"), [(0, 4), (75, 4), (76, 4), (100_000, 4), (8000, 1.5)])
def test_a_file_crosses_unchanged(size, ebn0):
    result = command_json("transfer", random_file(size), "--set", f"link.ebn0={ebn0}", "-o", "out")
    assert Path("out").read_bytes() == Path("in.bin").read_bytes()
    assert (result["bytes"], result["packets"], result["missing"]) == (
        size,
        -(-(size + 4) // 79),
        [],
    )


def test_at_minus_6_db_it_fails_and_names_the_missing_packets():
    words = "gr_rydberg", "transfer", random_file(1500), "--set", "link.ebn0=-6", "-o", "out"
    done = execute(*words, "--json", status=1)
    assert "20 of 20 packets are missing: 0-19." in done.stderr
    assert json.loads(done.stdout)["missing"] == list(range(20))
    assert not Path("out").exists()


@pytest.mark.slow
def test_a_file_in_a_record():
    command_json(
        "simulate",
        "--setup",
        "seven-carriers",
        "--payload",
        random_file(1500),
        "-o",
        "a.sigmf-meta",
    )
    assert command_json("decode", "a.sigmf-meta", "--payload", "out")["bytes"] == 1500
    assert Path("out").read_bytes() == Path("in.bin").read_bytes()
    words = "--payload", "in.bin", "--seconds", 4, "-o", "b.sigmf-meta"
    assert (
        "only a part"
        in execute("gr_rydberg", "simulate", "--setup", "seven-carriers", *words).stderr
    )
    said = execute("gr_rydberg", "decode", "b.sigmf-meta", "--payload", "part", status=1).stderr
    assert "6 of 20 packets are missing: 14-19." in said


@pytest.mark.slow
def test_random_frames_are_no_file():
    command_json("simulate", "--setup", "seven-carriers", "-o", "a.sigmf-meta")
    said = execute("gr_rydberg", "decode", "a.sigmf-meta", "--payload", "out", status=1).stderr
    assert "may hold none" in said
    assert "Frames that failed their CRC: 7" in said


def file_on_the_air(name, lost=()):
    """Write the setup, and return the IF of a file cut up as the manual says, less some packets."""
    Path("setup.json").write_text(json.dumps(SMALL))
    data = Path(name).read_bytes()
    data += zlib.crc32(data).to_bytes(4, "big")
    pieces = [data[at : at + 79] for at in range(0, len(data), 79)]
    head = len(pieces).to_bytes(4, "big")
    packets = [b"" if n in lost else head + piece for n, piece in enumerate(pieces)]
    return record_of(SMALL, packets).tobytes() + bytes(1 << 20)


LIVE = "rx", "--pipe", "-", "--setup", "setup.json", "--payload", "out"


def listener(*words):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(["gr_rydberg", *LIVE, *words], bufsize=0, **pipes)


def play(process, samples):
    with contextlib.suppress(BrokenPipeError):
        process.stdin.write(samples)


@pytest.mark.slow
def test_rx_passes_over_a_broken_file_and_ends_by_itself_when_the_next_is_whole():
    samples = file_on_the_air(random_file(100), lost=[0]) + file_on_the_air(random_file(200))
    with listener("--json") as process:
        play(process, samples)  # and the pipe stays open
        result = json.load(process.stdout)["payload"]
    assert result == {"path": "out", "bytes": 200, "packets": 3, "damaged": 0, "missing": []}
    assert (process.returncode, Path("out").read_bytes()) == (0, Path("in.bin").read_bytes())


def test_rx_names_the_packets_that_are_missing_when_its_source_ends():
    samples = file_on_the_air(random_file(200), lost=[1])
    with listener("--json-lines") as process:
        printed, said = process.communicate(samples)
    assert json.loads(printed.splitlines()[-1])["payload"]["missing"] == [1]
    assert b"1 of 3 packets are missing: 1." in said
    assert (process.returncode, Path("out").exists()) == (1, False)


def test_rx_keeps_a_file_that_has_appeared_while_it_listened():
    samples = file_on_the_air(random_file(10))
    with listener() as process:
        play(process, bytes(1 << 20))  # more than a pipe holds, so it has started
        Path("out").write_text("mine")
        assert b"out exists" in process.communicate(samples)[1]
    assert Path("out").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--payload", "setup.json"], "setup.json exists"),
        (["--payload", "a.sigmf-data", "-o", "a"], "is a file of -o too"),
        (["--mode", "sense"], "--payload needs the frames"),
    ],
)
def test_rx_refuses_before_it_listens(words, message):
    Path("setup.json").write_text(json.dumps(SMALL))
    assert message in refusal(*LIVE, *words)


@pytest.mark.slow
def test_tx_sends_a_file_and_ends():
    sent = command_json("tx", "--device", RADIO, "--payload", random_file(100))
    assert sent["seconds"] == pytest.approx(1.85, abs=0.06)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent", "-o", "out"], "cannot read absent"),
        (["in.bin", "-o", "in.bin", "--force"], "is the input itself"),
        (["in.bin", "-o", "out", "--setup", "single-tone"], "no link section"),
        (["in.bin", "-o", "out", "--set", "link.payload_bits=200"], "too short for a file"),
    ],
)
def test_refusals(words, message):
    random_file(10)
    assert message in refusal("transfer", *words)


def test_a_file_that_release_0_1_sent_still_comes_out():
    execute("gr_rydberg", "decode", ROOT / "tests/stored/packets-0.1.sigmf-meta", "--payload", "a")
    assert Path("a").read_bytes() == b"Rydberg"
