# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary formats, the choice of channel, and the commands on every format."""

import json
import pickle
import struct
import tarfile
import zipfile
from pathlib import Path

import h5py
import matplotlib.image
import nptdms
import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio import rydberg
from scipy import io, signal

from support.harness import command_json, execute, refusal, through, write_record
from support.reference import Scene

RATE = 250e3


def integers(x, bits):
    return np.rint(x * 2.0 ** (bits - 1))


def as_sigmf(x, datatype, stored, channels=1, **capture):
    facts = {
        "core:datatype": datatype,
        "core:sample_rate": capture.pop("rate", RATE),
        "core:version": "1.0.0",
    }
    captures = [
        {"core:sample_start": 0, **{f"core:{key}": value for key, value in capture.items()}}
    ]
    metadata = {
        "global": facts | {"core:num_channels": channels},
        "captures": captures,
        "annotations": [],
    }
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    x.astype(stored).tofile("a.sigmf-data")
    return "a.sigmf-meta"


def as_archive(x, name, mode):
    as_sigmf(x, "rf32_le", "<f4")
    with zipfile.ZipFile(name, "w") if mode == "zip" else tarfile.open(name, mode) as archive:
        for part in ("data", "meta"):
            (archive.write if mode == "zip" else archive.add)(
                f"a.sigmf-{part}", f"a/a.sigmf-{part}"
            )
            Path(f"a.sigmf-{part}").unlink()
    return name


def as_tdms(x):
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scaling_Status": "unscaled",
    }
    scale |= {"NI_Scale[0]_Linear_Slope": 1e3 / 2**15, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    facts = {"wf_increment": 1 / RATE, "unit_string": "mV", **scale}
    with nptdms.TdmsWriter("a.tdms") as writer:
        for part in np.array_split(integers(x, 16).astype("i2"), 3):
            writer.write_segment([nptdms.ChannelObject("run", "pd", part, facts)])
    return "a.tdms"


def as_v73(x):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        for name, value, kind in (
            ("about", [[104], [105]], "char"),
            ("s/y", x[None], "double"),
            ("s/Fs", [[RATE]], "double"),
        ):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return "a.mat"


def saved(name, save, *values, **settings):
    save(name, *values, **settings)
    return name


def timed(x):
    return np.column_stack([np.arange(len(x)) / RATE, x])


def raw(name, x):
    x.tofile(name)


# Each saves samples within ±1, and gives the file's name.
FORMATS = {
    "rf64_be": lambda x: as_sigmf(x, "rf64_be", ">f8"),
    "ri16_le": lambda x: as_sigmf(integers(x, 16), "ri16_le", "<i2"),
    "ru32_be": lambda x: as_sigmf(integers(x + 1, 32), "ru32_be", ">u4"),
    "cf32_le": lambda x: as_sigmf(signal.hilbert(x), "cf32_le", "<c8"),
    "ci16_be": lambda x: as_sigmf(integers(x.astype(complex).view(float), 16), "ci16_be", ">i2"),
    "two channels": lambda x: as_sigmf(np.column_stack([x, x[::-1]]), "rf32_le", "<f4", 2),
    "archive": lambda x: as_archive(x, "a.sigmf", "w"),
    "gzip": lambda x: as_archive(x, "a.sigmf.gz", "w:gz"),
    "zip": lambda x: as_archive(x, "a.sigmf.zip", "zip"),
    "WAV 16": lambda x: saved("a.wav", soundfile.write, x, int(RATE), "PCM_16"),
    "WAV 24 extensible": lambda x: saved(
        "a.wav", soundfile.write, x, int(RATE), "PCM_24", format="WAVEX"
    ),
    "WAV float": lambda x: saved("a.wav", io.wavfile.write, int(RATE), x.astype("f4")),
    "npy": lambda x: saved("a.npy", np.save, timed(x)),
    "npy by rows": lambda x: saved("a.npy", np.save, timed(x).T.copy()),
    "npz": lambda x: saved(
        "a.npz", np.savez_compressed, limits=[0, 1], signal=x, fs_kHz=RATE / 1e3
    ),
    "MATLAB 4": lambda x: saved("a.mat", io.savemat, {"Tinterval": 1 / RATE, "A": x}, format="4"),
    "MATLAB 7": lambda x: saved(
        "a.mat", io.savemat, {"ch": {"XInc": 1 / RATE, "Data": x}}, do_compression=True
    ),
    "MATLAB time": lambda x: saved("a.mat", io.savemat, {"t": timed(x)[:, 0], "v": x}),
    "MATLAB 7.3": as_v73,
    "two time bases": lambda x: saved(
        "a.npz", np.savez, t1=timed(x)[:, 0], y1=x, t2=2 * timed(x)[:, 0], y2=x
    ),
    "numbered": lambda x: saved("a.npz", np.savez, fs=RATE, y=np.c_[np.arange(len(x)), x]),
    "RF64": lambda x: saved("a.wav", soundfile.write, x, int(RATE), "PCM_16", format="RF64"),
    "TDMS": as_tdms,
    "text": lambda x: saved("a.csv", np.savetxt, timed(x), "%.7f", ",", header="Time (s),PD (V)"),
    "raw": lambda x: saved("a.bin", raw, integers(x, 16).astype(">i2")),
}
RAW = {"datatype": "ri16_be", "sample_rate": RATE}
NOISE = np.random.default_rng(0).uniform(-0.9, 0.9, 5000)


@pytest.mark.parametrize("name", FORMATS)
def test_samples_and_rate_come_back(name):
    path, settings = FORMATS[name](NOISE), RAW if name == "raw" else {}
    record = rydberg.open_record(path, **settings)
    assert (record.samples, record.sample_rate) == (5000, RATE)
    assert record.read(4000, 2000).real == pytest.approx(NOISE[4000:], abs=5e-5)
    assert through(rydberg.record_source(path, **settings), dtype="f4") == pytest.approx(
        NOISE, abs=5e-5
    )


@pytest.fixture(scope="module")
def link():
    scene = Scene(
        carriers=(1.025e6, -2.02e6), sample_rate=RATE, payload_bits=200, frames=1, ebn0_db=14
    )
    return scene, 20 * (scene.record().astype(float) - 1)


def decoded(scene, path, *words):
    Path("s.yaml").write_text(json.dumps(scene.setup() | {"detector": {}}))
    channels = command_json("decode", path, "--setup", "s.yaml", *words)["channels"]
    return [[list(map(int, frame["bits"])) for frame in channel["frames"]] for channel in channels]


@pytest.mark.parametrize("name", FORMATS)
def test_one_link_decodes_the_same_from_every_format(link, name):
    words = ["--datatype", "ri16_be", "--sample-rate", "250k"] * (name == "raw")
    assert decoded(link[0], FORMATS[name](link[1]), *words) == link[0].payloads.tolist()


def test_complex_samples_are_a_band_around_their_centre(link):
    scene, samples = link
    band = signal.hilbert(samples) * np.exp(-0.5j * np.pi * np.arange(len(samples)))
    path = as_sigmf(band[::2], "cf32_le", "<c8", rate=RATE / 2, frequency=RATE / 4)
    assert decoded(scene, path) == scene.payloads.tolist()


@pytest.mark.parametrize(
    "kind", ["f32_be", "f64_le", "i32_le", "i16_be", "i8", "u32_le", "u16_le", "u8"]
)
def test_every_complex_type(kind):
    bits, order = int(kind[1:].partition("_")[0]), ">" if "be" in kind else "<"
    stored = NOISE if kind[0] == "f" else integers(NOISE + (kind[0] == "u"), bits)
    record = rydberg.open_record(as_sigmf(stored, f"c{kind}", f"{order}{kind[0]}{bits // 8}"))
    assert record.read() == pytest.approx(NOISE.view(complex), abs=0.006)


@pytest.mark.parametrize(
    "name",
    [
        "ri16_le",
        "archive",
        "gzip",
        "zip",
        "WAV 16",
        "RF64",
        "npy",
        "npz",
        "MATLAB 4",
        "MATLAB 7",
        "MATLAB 7.3",
        "TDMS",
    ],
)
def test_a_truncated_file_never_passes_in_silence(name):
    path = FORMATS[name](NOISE)
    data = Path(path.replace("-meta", "-data"))
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 2 | 1])
    with pytest.raises((rydberg.RydbergError, rydberg.RydbergWarning), match=f"{path}.*truncated"):
        rydberg.open_record(path).read()


class Bomb:
    def __reduce__(self):
        return Path("loaded").touch, ()


def test_no_pickle_is_loaded():
    np.save("a.npy", np.array([Bomb()], object))
    np.savez("a.npz", x=NOISE, y=np.array([Bomb()], object))
    Path("b.npy").write_bytes(pickle.dumps(Bomb()))
    for name in ("a.npy", "a.npz", "b.npy"):
        assert "never loaded" in refusal("info", name)
    assert not Path("loaded").exists()


def test_absurd_sizes_and_depths_are_refused():
    with zipfile.ZipFile("a.npz", "w") as archive, archive.open("x.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
        )
    assert "the limit is 4 GB" in refusal("info", "a.npz")
    Path("a.mat").write_bytes(struct.pack("<5i", 0, 2**30, 1, 0, 2) + b"x\0" + bytes(64))
    assert "the limit is 4 GB" in refusal("info", "a.mat")
    with h5py.File("a.h5", "w") as file:
        file["loop"] = file["/"]
    assert "nested over 32 deep" in refusal("info", "a.h5")


def test_a_missing_rate_or_type_is_named():
    np.save("a.npy", NOISE)
    assert "a.npy does not state its sample rate; give it with --sample-rate" in refusal(
        "info", "a.npy"
    )
    assert command_json("info", "a.npy", "--sample-rate", "2 MS/s")["sample_rate"] == 2e6
    integers(NOISE / 200, 16).astype("i2").tofile("a.bin")
    assert "--datatype" in refusal("info", "a.bin")


@pytest.fixture
def bench():
    time, random = np.arange(20_000) / 1e6, np.random.default_rng(0)
    live = 0.4 * np.cos(2 * np.pi * 12_345 * time) + 0.02 * np.cos(2 * np.pi * 201e3 * time)
    columns = np.array([0 * time, live, np.minimum(live, 0.3)]) + 1e-3 * random.standard_normal(
        (3, len(time))
    )
    columns[2] = np.minimum(columns[2], 0.29)
    np.savetxt(
        "a.txt",
        np.c_[time, columns.T],
        "%.6f",
        "\t",
        header="t [s]\tAux in [V]\tMain in [V]\tCH1 [V]",
    )
    return "a.txt"


@pytest.mark.slow
def test_info_tells_what_was_read(bench):
    facts = command_json("info", bench, "--channel", "main", "--plot")
    assert (facts["kind"], facts["samples"], facts["sample_rate"]) == ("time", 20_000, 1e6)
    assert (facts["channel"], facts["unit"], facts["clipped"]) == ("Main in", "V", 0)
    assert facts["first_values"][0] == pytest.approx(0.42, abs=0.005)
    assert [line["frequency"] for line in facts["lines"]] == pytest.approx([12_345, 201e3], abs=1)
    assert [line["level"] for line in facts["lines"]] == pytest.approx([0.4, 0.02], rel=0.01)
    assert matplotlib.image.imread("info.png").std() > 0.05
    assert "clipped   24 %" in execute("gr_rydberg", "info", bench, "--channel", 3).stdout


@pytest.mark.slow
def test_the_channel_that_was_taken_is_named_and_an_idle_one_noticed(bench):
    said = execute("gr_rydberg", "info", bench).stderr
    assert "reading 'Aux in', one of 3" in said
    assert "'Aux in' looks idle and 'Main in' does not" in said
    assert "could be any of 'Aux in', 'Main in'" in refusal("info", bench, "--channel", "in")
    assert "could be any of 'Aux in', 'CH1'" in refusal("info", bench, "--channel", 1)
    assert "is none of its channels" in refusal("info", bench, "--channel", 4)


def test_nan_is_reported_with_its_place():
    Path("a.csv").write_text("t,v\n0,1\n1e-6,nan\n2e-6,3\n")
    done = execute("gr_rydberg", "info", "a.csv", "--json")
    assert "NaN or infinite, the first at line 3" in done.stderr
    assert json.loads(done.stdout)["first_values"] == [1, None, 3]


@pytest.mark.slow
def test_decode_writes_valid_sigmf_with_its_frames(link):
    scene, samples = link
    assert decoded(scene, FORMATS["TDMS"](samples), "-o", "b") == scene.payloads.tolist()
    record = sigmf.sigmffile.fromfile("b.sigmf-meta")
    record.validate()
    found = {a["rydberg:offset"]: a for a in record.get_annotations()}
    for offset, start, (payload,) in zip(scene.carriers, scene.starts, scene.payloads, strict=True):
        assert found[offset]["rydberg:bits"] == "".join(map(str, payload))
        assert found[offset]["core:sample_start"] == pytest.approx(start * RATE, abs=25)
    assert len(command_json("decode", "b.sigmf-meta")["channels"][0]["frames"]) == 1
    assert "--force" in refusal("decode", "a.tdms", "--setup", "s.yaml", "-o", "b")
    assert "the record itself" in refusal("decode", "b.sigmf-data", "-o", "b", "--force")


def test_samples_without_their_metadata():
    write_record("a", NOISE, RATE).unlink()
    assert "a.sigmf-meta is missing" in refusal("info", "a.sigmf-data")
    assert (
        command_json("info", "a.sigmf-data", "--datatype", "float32", "--sample-rate", 1)["samples"]
        == 5000
    )
