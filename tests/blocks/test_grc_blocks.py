# SPDX-License-Identifier: GPL-3.0-or-later
"""Every GRC block: its documentation, its asserts, the code it makes and its callbacks."""

import re

import numpy as np
import pytest
import yaml
from gnuradio import gr, rydberg

from support.companion import draw, errors, generate
from support.harness import RADIO, ROOT
from support.reference import Scene

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").iterdir())
}
WITH_STREAMS = [
    kind
    for kind, definition in DEFINITIONS.items()
    if any(port["domain"] == "stream" for port in definition.get("outputs", []))
    and "View" not in definition["category"]  # the examples run these
]
SMALL = Scene(carriers=(1.025e6,), sample_rate=250e3, payload_bits=100, frames=1)
TABLE = "[[25e3, -75e3]]"

# What a block needs besides its defaults to be quick and to show its callbacks.
SETTINGS = {
    "rydberg_atomic_mixer": {"decimation": "2", "fm_to_am": "[0.1]", "sample_rate": "2e6"},
    "rydberg_blind_combiner": {"averaging": "0.1", "max_clock_error": "1e-4"},
    "rydberg_bpsk_demod": {"sample_rate": "5000", "frequencies": TABLE, "payload_bits": "100"},
    "rydberg_bpsk_mod": {"sample_rate": "4000"},
    "rydberg_mrc_combiner": {"vlen": "2"},
    "rydberg_receiver": {"setup": repr(SMALL.setup()), "weighting": "'sum'", "replicas": "0"},
    "rydberg_record_source": {"path": str(ROOT / "tests/stored/format-1.0.sigmf-meta")},
    "rydberg_simulated_channel": {"noise": "0.001", "deviation": "10e6"},
    "rydberg_tuner": {"averaging": "0.1", "width": "15e3"},
    "rydberg_upconverter": {"interpolation": "10"},
    "rydberg_usrp_loopback": {"device": RADIO, "internal": "True", "seconds": "0.01"},
    "rydberg_usrp_receiver": {"device": RADIO},
}
NEW_VALUES = {
    "amplitude": 0.5,
    "coupling_detuning": 1e6,
    "coupling_rabi": 3e6,
    "deviation": 9.1e6,
    "fm_to_am": [0.3, 0.1],
    "fm_to_am_span": 1e6,
    "frequencies": [[30e3 + 50e3 * i for i in range(8)]],
    "noise": 0.05,
    "offset": -2.03e6,
    "offsets": [-2.01e6],
    "phase": 1.0,
    "probe_detuning": 4e6,
    "probe_rabi": 5e6,
    "rate": 90e3,
    "replicas": 1,
    "stark": [1, -0.1],
    "stream_offsets": [-1.03e6],
    "tone_offsets": [-1.03e6],
    "weighting": "paper",
}
CALLBACKS = [
    (kind, parameter)
    for kind, definition in DEFINITIONS.items()
    if kind != "rydberg_monitor"  # it gives no stream; test_monitor_qt drags its trigger
    for callback in definition["templates"].get("callbacks", [])
    for parameter in re.findall(r"\$\{(\w+)\}", callback)
]


def inputs_for(kind, ports):
    """Return the blocks and connections that feed a block."""
    chain = {}
    if kind in ("rydberg_bpsk_demod", "rydberg_mrc_combiner", "rydberg_receiver"):
        SMALL.record().tofile("record")
        chain["source"] = (
            "blocks_file_source",
            {"file": "record", "type": "float", "repeat": "False"},
        )
        if kind != "rydberg_receiver":
            bank = {"sample_rate": "250e3", "frequencies": TABLE, "decimation": "50"}
            chain["bank"] = "rydberg_replica_bank", bank
        if kind == "rydberg_mrc_combiner":
            chain["demod"] = "rydberg_bpsk_demod", SETTINGS["rydberg_bpsk_demod"]
        names = [*chain, "tested"]
        return chain, [(names[i], 0, names[i + 1], 0) for i in range(len(chain))]
    for port in ports:
        noise = np.random.default_rng(len(chain)).uniform(-2, 2, 14_000)
        (noise > 0 if port.dtype == "byte" else noise.astype("f4")).tofile(f"in{port.key}")
        source = {"file": f"in{port.key}", "type": port.dtype, "vlen": str(port.vlen)}
        chain[f"source{port.key}"] = "blocks_file_source", source
    return chain, [(f"source{port.key}", 0, "tested", port.key) for port in ports]


def bench(kind, parameter=None):
    """Return a script with one block between files. `parameter` becomes its argument `knob`."""
    settings = dict(SETTINGS.get(kind, {}))
    if parameter == "tone_offsets":
        settings |= {"setup": "'single-tone'", "tone_offsets": "[70e3]"}
    if parameter == "stream_offsets":
        settings |= {"stream_offsets": "[2.02e6]", "stream_rates": "48e3"}
    block = draw({"tested": (kind, settings)}).get_block("tested")
    blocks, connections = inputs_for(kind, [p for p in block.active_sinks if p.domain == "stream"])
    if parameter:
        blocks["knob"] = "parameter", {"value": block.params[parameter].get_value()}
        settings[parameter] = "knob"
    stream = {"type": block.sources[0].dtype, "vlen": str(block.sources[0].vlen)}
    blocks["tested"] = kind, settings
    blocks["head"] = "blocks_head", {**stream, "num_items": "3000"}
    blocks["sink"] = "blocks_vector_sink_x", stream
    return generate(draw(blocks, [*connections, ("tested", 0, "head", 0), ("head", 0, "sink", 0)]))


def output(top):
    top.run()
    return np.array(top.sink.data())


def test_every_block_of_the_module_has_a_grc_block():
    classes = [getattr(rydberg, name) for name in rydberg.__all__]
    kinds = gr.gr_python.block, gr.hier_block2, gr.gateway.gateway_block
    blocks = {c.__name__ for c in classes if isinstance(c, type) and issubclass(c, kinds)}
    assert {f"rydberg_{name}" for name in blocks - {"frame_sink"}} == {
        kind for kind in DEFINITIONS if not kind.startswith("variable")
    }


@pytest.mark.parametrize("kind", DEFINITIONS)
def test_a_new_block_is_documented_and_not_red(kind):
    window = "need_qt_gui" in DEFINITIONS[kind].get("flags", [])
    graph = draw({"samp_rate": ("variable", {"value": "32000"}), "tested": (kind, {})}, (), window)
    block = graph.get_block("tested")
    assert [error for error in errors(block) if "not connected" not in error] == []
    assert len(block.documentation[""]) > 100


@pytest.mark.parametrize("kind", WITH_STREAMS)
def test_its_script_runs(kind):
    assert np.abs(output(bench(kind)())).max() > 0


@pytest.mark.parametrize(("kind", "parameter"), CALLBACKS)
def test_a_callback_does_what_the_argument_does(kind, parameter):
    script, value = bench(kind, parameter), NEW_VALUES[parameter]
    value = value[0] if kind == "rydberg_blind_combiner" else value
    changed = script()
    changed.set_knob(value)
    wanted = output(script(knob=value))
    assert np.array_equal(output(changed), wanted)
    assert not np.allclose(output(script()), wanted, rtol=1e-3, atol=0)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("rydberg_atomic_mixer", {"decimation": "0"}),
        ("rydberg_atomic_mixer", {"response": "[1, 0.5]"}),
        ("rydberg_ber_meter", {"setup": "'single-tone'"}),
        ("rydberg_blind_combiner", {"averaging": "0"}),
        ("rydberg_bpsk_demod", {"sample_rate": "1500"}),
        ("rydberg_bpsk_mod", {"sample_rate": "1200"}),
        ("rydberg_fmlo_source", {"deviation": "20e6"}),
        ("rydberg_fmlo_source", {"rate": "float('nan')"}),
        ("rydberg_folded_channel", {"deviation": "-1"}),
        ("rydberg_monitor_window", {"seconds": "0"}),
        ("rydberg_mrc_combiner", {"weighting": "'mean'"}),
        ("rydberg_photodetector", {"adc_bits": "12"}),
        ("rydberg_receiver", {"replicas": "-1"}),
        ("rydberg_record_source", {"datatype": "int16"}),
        ("rydberg_replica_bank", {"frequencies": "[[600e3]]"}),
        ("rydberg_replica_spectrum", {"fft_size": "5000"}),
        ("rydberg_rf_spectrum", {"span": "0"}),
        ("rydberg_snr_profile", {"replicas": "0"}),
        ("rydberg_ber_history", {"floor": "0"}),
        ("rydberg_simulated_channel", {"tone_offsets": "[1e6]"}),
        ("rydberg_simulated_channel", {"stream_offsets": "1e6"}),
        ("rydberg_simulated_channel", {"stream_offsets": "1e6", "stream_rates": "600e3"}),
        ("rydberg_sensor", {"seconds": "0"}),
        ("rydberg_simulated_channel", {"noise": "-1"}),
        ("rydberg_transmitter", {"frames": "-1"}),
        ("rydberg_tuner", {"offset": "1.001e6"}),
        ("rydberg_upconverter", {"offsets": "[13e6]"}),
        ("rydberg_usrp_loopback", {"tx_gain": "61"}),
        ("rydberg_usrp_receiver", {"if_center": "0"}),
        ("rydberg_usrp_transmitter", {"setup": "'101-tones'"}),
        ("rydberg_usrp_transmitter", {"antenna": "RX2"}),
        ("variable_rydberg_setup", {"changes": "{'fmlo.rat': 1}"}),
    ],
)
def test_a_bad_setting_makes_the_block_red(kind, settings):
    block = draw({"tested": (kind, settings)}).get_block("tested")
    assert any(re.search("Assertion|did you mean", error) for error in errors(block))


def test_none_in_a_variable_keeps_the_setups_value():
    script = bench("rydberg_receiver", "replicas")
    assert np.array_equal(output(script(knob=None)), output(script(knob=0)))
