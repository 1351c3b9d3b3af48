# SPDX-License-Identifier: GPL-3.0-or-later
"""rx from each of its sources, on records made in closed form, and how it stops."""

import json
import os
import select
import signal
import subprocess
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import sigmf
import yaml
import zmq
from gnuradio import rydberg
from gnuradio.rydberg.common.wall_clock import posix_time
from gnuradio.rydberg.radio import live_sources, run_control
from gnuradio.rydberg.radio.rx_flowgraph import RxFlowgraph
from gnuradio.rydberg.recordings.if_signal import IfSignal

from support.harness import RADIO, command_json, execute, refusal, write_record
from support.reference import Scene
from support.scenes import CENTER, Bench

SETUP = "--setup", "setup.yaml"


@pytest.fixture
def scene():
    """Four frames of 0.18 s on two carriers, with `samples` within ±1 and a setup file."""
    made = Scene(
        carriers=(-0.48e6, 1.03e6),
        sample_rate=192e3,
        bit_rate=2000,
        payload_bits=100,
        frames=4,
        ebn0_db=15,
    )
    made.samples = (0.5 * made.record()).astype("f4")
    made.seconds = len(made.samples) / made.sample_rate
    made.sent = [["".join(map(str, bits)) for bits in frames] for frames in made.payloads]
    made.samples.tofile("samples")
    Path("setup.yaml").write_text(yaml.safe_dump(made.setup()))
    return made


def whole_frames(result):
    return [
        [f["bits"] for f in channel["frames"] if not f["gap"]] for channel in result["channels"]
    ]


def started(*words, **settings):
    return subprocess.Popen(
        ["gr_rydberg", *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **settings
    )


def usrp(arguments):
    device = f"{RADIO},detector=samples,detector_rate=192e3,loss=0,noise=0,{arguments}"
    return "--device", device, "--if-center", "10MHz", *SETUP


def test_a_usrp(scene):
    result = command_json("rx", *usrp("frequency_offset=77"), "--seconds", scene.seconds)
    assert whole_frames(result) == scene.sent
    assert (result["overflows"], result["gaps"]) == (0, [])


@pytest.mark.slow
def test_a_usrp_that_overflows(scene):
    words = *usrp("overflow_at=0.28,gap=0.03"), "--seconds", scene.seconds
    result = command_json("rx", *words, "-o", "a")
    kept = [[frames[0], *frames[2:]] for frames in scene.sent]
    assert (whole_frames(result), result["overflows"]) == (kept, 1)
    # A copy keeps the mark.
    assert whole_frames(command_json("decode", "a.sigmf-meta", "-o", "b")) == kept
    assert whole_frames(command_json("rx", "--file", "b.sigmf-meta")) == kept
    said = execute("gr_rydberg", "rx", *words).stdout
    assert "lock 2/2 | combined Eb/N0 1" in said
    assert "frames 6 | overflows 1\nLost 30 ms at 0.280 s: overflow." in said


def test_a_file_as_json_lines(scene):
    record = write_record("a", scene.samples, 192e3)
    done = execute("gr_rydberg", "rx", "--file", record, *SETUP, "--json-lines")
    *events, end = map(json.loads, done.stdout.splitlines())
    frames = [event for event in events if event["event"] == "frame"]
    assert [[f["bits"] for f in frames if f["offset"] == c] for c in scene.carriers] == scene.sent
    assert (end["event"], end["frames"], end["locked"], end["overflows"]) == ("end", 8, 2, None)
    assert end["combined_ebn0_db"] == pytest.approx(15, abs=1)


@pytest.mark.parametrize(
    ("datatype", "convert"),
    [
        ("float32", lambda x: x),
        ("ri16_be", lambda x: np.rint(x * 32768).astype(">i2")),
        ("uint16", lambda x: np.rint((x + 1) * 32768).astype("<u2")),
        ("complex128", lambda x: x.astype("f8") + 1j),
    ],
)
def test_a_pipe(scene, datatype, convert):
    with started(
        "rx",
        "--pipe",
        "-",
        "--datatype",
        datatype,
        *SETUP,
        "--json",
        "-o",
        "a",
        stdin=subprocess.PIPE,
    ) as process:
        result = json.loads(process.communicate(convert(scene.samples).tobytes() + b"x")[0])
    assert whole_frames(result) == scene.sent
    assert np.fromfile("a.sigmf-data", "f4") == pytest.approx(scene.samples, abs=2e-5)


def test_a_pipe_that_stays_open_ends_with_the_last_sample_asked_for(scene):
    words = "rx", "--pipe", "-", *SETUP, "--seconds", scene.seconds, "--json"
    with started(*words, stdin=subprocess.PIPE) as process:
        process.stdin.write(scene.samples.tobytes())
        process.stdin.flush()
        assert whole_frames(json.load(process.stdout)) == scene.sent


JUNK = bytes(range(1, 200))


@pytest.mark.parametrize(
    ("kind", "options", "messages", "warning"),
    [
        (zmq.XPUB, [], lambda data: [[data]], ""),
        (zmq.PUSH, ["--zmq-socket", "pull"], lambda data: [[data]], ""),
        (zmq.XPUB, [], lambda data: [[b"if", data], [b"log", JUNK]], "also sent 'log'"),
        (zmq.XPUB, [], lambda data: [[b"if", JUNK, data]], "only the last is read"),
        (zmq.XPUB, ["--zmq-topic", "if"], lambda data: [[b"if2", JUNK], [b"if", data]], ""),
        (zmq.XPUB, ["--zmq-topic", "if "], lambda data: [[JUNK], [b"if " + data]], ""),
    ],
)
def test_zeromq(scene, kind, options, messages, warning):
    with zmq.Context() as context, context.socket(kind) as sender:
        address = f"tcp://127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1')}"
        words = "--zmq", address, *options, "--seconds", scene.seconds, "-o", "a"
        with started("rx", *words, *SETUP, "--json") as process:
            if kind == zmq.XPUB:
                sender.recv()  # the subscription
            data = scene.samples.tobytes()
            for first in range(0, len(data), 9999):
                for parts in messages(data[first : first + 9999]):
                    sender.send_multipart(parts)
            printed, said = process.communicate()
    assert whole_frames(json.loads(printed)) == scene.sent
    assert np.array_equal(np.fromfile("a.sigmf-data", "f4"), scene.samples)
    assert warning in said.decode() if warning else not said


def with_card(columns, slave, *words, **settings):
    """ALSA's file plug-in stands in for a card of so many channels."""
    np.rint(np.transpose(columns) * 2.0**31).astype("<i4").tofile("card")
    bindings = " ".join(f"{n} {{ slave a channel {n} }}" for n in range(len(columns)))
    Path(".asoundrc").write_text(
        f'pcm.raw {{ type file slave.pcm null file /dev/null infile "{Path.cwd()}/card" }}\n'
        f"pcm.fixed {{ type multi slaves.a {{ pcm raw channels {len(columns)} }} "
        f"bindings {{ {bindings} }} }}\n"
    )
    home = {**os.environ, "HOME": str(Path.cwd())}
    return execute("gr_rydberg", "rx", "--audio", slave, *SETUP, *words, env=home, **settings)


@pytest.mark.parametrize(("words", "place"), [([], 0), (["--channel", 2], 1)])
def test_a_sound_card_gives_one_channel(scene, words, place):
    columns = [scene.samples, -scene.samples][:: 1 - 2 * place]
    done = with_card(columns, "raw", *words, "--seconds", scene.seconds, "--json", "-o", "a")
    assert whole_frames(json.loads(done.stdout)) == scene.sent
    assert np.fromfile("a.sigmf-data", "f4") == pytest.approx(scene.samples, abs=1e-6)


def test_a_channel_that_the_card_lacks(scene):
    done = with_card([scene.samples] * 2, "fixed", "--channel", 3, status=2)
    assert "no channel 3; give 1 to 2" in done.stderr


@pytest.mark.parametrize("command", ["rx", "sense"])
def test_a_live_recording_has_its_time_of_day(scene, command):
    before = time.time()
    words = "--pipe", "samples", *SETUP, "--seconds", 0.5, "-o", "a.sigmf-meta", "--json"
    execute("gr_rydberg", command, *words)
    (capture,) = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert before - scene.seconds < posix_time(capture["core:datetime"]) < time.time()


def test_a_file_is_never_called_silent(scene, monkeypatch):
    monkeypatch.setattr(run_control, "_SILENCE", -1)
    record = IfSignal(rydberg.open_record(write_record("a", scene.samples, 192e3)), 192e3)
    source = live_sources.file(record, paced=True)
    flowgraph = RxFlowgraph(source, rydberg.load_setup("setup.yaml"), 0)
    flowgraph.decode(keep=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        flowgraph.run(lambda _: None)
    assert flowgraph.seconds() == scene.seconds


@pytest.mark.slow
def test_sensing_leaves_out_the_window_with_a_gap():
    bench = Bench(deviation=20e6, sample_rate=1e6, seconds=0.31)
    offsets = [-15.033e6, 7.071e6]
    (0.4 * bench.tones(offsets, 0.01, np.random.default_rng(0))).astype("f4").tofile("samples")
    Path("setup.yaml").write_text(json.dumps(bench.setup(sense={"grid": offsets})))
    device = f"{RADIO},detector=samples,loss=0,noise=0,overflow_at=0.14,gap=0.01"
    words = "--device", device, "--if-center", "10M", "--stretch", 0.1, "--seconds", 0.3
    first, gapped, last = command_json("rx", *words, *SETUP, "-o", "a")["stretches"]
    assert gapped == {"time": 0.1, "tones": [], "error": "the stretch touches a gap"}
    done = execute("gr_rydberg", "sense", "a.sigmf-meta", "--json")
    assert "using 0.151 s to 0.3 s, the longest part with no gap" in done.stderr
    for window in (first, last, json.loads(done.stdout)):
        assert [t["frequency"] - CENTER for t in window["tones"]] == pytest.approx(offsets, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stop_leaves_a_whole_recording(scene, how):
    words = *usrp("paced=patient,overflow_at=0.28,gap=0.03"), "--json-lines", "-o", "a"
    with started("rx", *words, preexec_fn=lambda: signal.signal(how, signal.SIG_DFL)) as process:
        while json.loads(process.stdout.readline()).get("frames") != 6:
            pass
        process.send_signal(how)
        end = json.loads(process.stdout.read().splitlines()[-1])
    assert (process.returncode, end["event"]) == (0, "end")
    record = sigmf.sigmffile.fromfile("a.sigmf-meta")
    record.validate()
    assert record.sample_count == round(end["seconds"] * 192e3)
    labels = [a["core:label"] for a in record.get_annotations() if "rydberg:gap" not in a]
    assert sorted(labels) == ["frame"] * 6 + ["gap"]


@pytest.mark.slow
@pytest.mark.parametrize("source", [["--pipe", "fifo"], ["--zmq", "ipc://nobody"]])
def test_a_source_that_gives_nothing_can_be_stopped(scene, source):
    os.mkfifo("fifo")
    with started("rx", *source, *SETUP, "--seconds", 5, "-o", "a") as process:
        assert select.select([process.stderr], [], [], 60)[0]
        assert b"nothing has come" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert b"there is no recording" in process.communicate()[1]
    assert process.returncode == 130
    assert not list(Path().glob("a.*"))


def test_an_old_recording_outlives_a_source_that_gives_nothing(scene):
    write_record("a", [1, 2], 192e3)
    before = [path.read_bytes() for path in sorted(Path().glob("a.*"))]
    done = execute("gr_rydberg", "rx", "--pipe", "-", *SETUP, "-o", "a", "--force", input="")
    assert "no sample came" in done.stderr
    assert [path.read_bytes() for path in sorted(Path().glob("a.*"))] == before


def test_finding_no_frame_tells_what_to_check(scene):
    done = execute("gr_rydberg", "rx", "--pipe", "samples", "--datatype", "float64", *SETUP)
    assert "no frame in" in done.stderr
    assert "at 192 kHz" in done.stderr


def test_the_status_tells_of_clipping(scene):
    words = *usrp("seed=0"), "--gain", 20, "--seconds", 0.3, "--json-lines"
    events = map(json.loads, execute("gr_rydberg", "rx", *words).stdout.splitlines())
    assert any(event.get("clipping") for event in events)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*SETUP], "one of the arguments --device --audio"),
        (["--pipe", "samples"], "give one with --setup"),
        (["--pipe", "samples", *SETUP, "--set", "detector.sample_rate="], "the source's rate"),
        (["--pipe", "absent", *SETUP], "cannot read absent"),
        (["--pipe", ".", *SETUP], "is no pipe"),
        (["--pipe", "samples", *SETUP, "--gain", 3], "--gain goes with --device"),
        (["--pipe", "samples", *SETUP, "--json", "--json-lines"], "keep one"),
        (["--pipe", "samples", "--setup", "two-tones", "--mode", "decode"], "no link section"),
        (["--pipe", "a.sigmf-data", *SETUP, "-o", "a", "--force"], "the record itself"),
        ([*usrp("detector=a.sigmf-data"), "-o", "a", "--force"], "the record itself"),
        (["--pipe", "samples", *SETUP, "-o", "a"], "exists"),
        (["--zmq", "5555", *SETUP], "like tcp://127.0.0.1:5555"),
        (["--audio", "card", "--setup", "seven-carriers"], "no sound card samples at 1 MHz"),
    ],
)
def test_refusals(scene, words, message):
    write_record("a", [0, 0], 192e3)
    assert message in refusal("rx", *words)
