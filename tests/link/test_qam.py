# SPDX-License-Identifier: GPL-3.0-or-later
"""QPSK, QAM and pilots through the hierarchical blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg
from gnuradio.rydberg.link.budget import budget_of
from gnuradio.rydberg.link.traffic import link_traffic
from gnuradio.rydberg.radio.waveform import Loop

from support.harness import through
from support.qam import BITS, nearest_bits, symbols_of
from support.reference import PREAMBLE, add_bpsk, error_db

QUICK = {
    "fmlo": {"deviation": 1e6, "rate": 100e3},
    "detector": {"sample_rate": 250e3, "noise": 1e-4},
    "link": {"carriers": [225e3], "symbol_rate": 4000, "payload_bits": 1200, "ebn0": 24},
}


def quick(modulation, changes=()):
    return rydberg.load_setup(QUICK, {"link.modulation": modulation, **dict(changes)})


def run_link(setup, frames):
    """Return the meter's counts, the frames' messages and the combined symbols."""
    top, receiver = gr.top_block(), rydberg.receiver(setup)
    meter, kept = rydberg.ber_meter(setup, frames=frames), blocks.message_debug()
    symbols = blocks.vector_sink_c()
    top.connect(rydberg.transmitter(setup, 0, frames), rydberg.simulated_channel(setup), receiver)
    top.connect((receiver, 1), symbols)
    top.msg_connect(receiver, "frames", meter, "frames")
    top.msg_connect(receiver, "frames", kept, "store")
    top.run()
    messages = [kept.get_message(number) for number in range(kept.num_messages())]
    return meter.counts(), messages, np.array(symbols.data())


# Groups of 7 leave some data after the last pilot, 10 none, and 1 uses up the preamble twice.
@pytest.mark.parametrize(
    ("modulation", "spacing"), [("16qam", 7), ("qpsk", 1), ("64qam", 10), ("64qam", 0), ("bpsk", 0)]
)
def test_the_transmitter_sends_the_standards_symbols_at_the_traffics_times(modulation, spacing):
    setup = quick(modulation, {"link.pilot_spacing": spacing, "link.gap_bits": 5})
    got = through(rydberg.transmitter(setup, frames=2))
    (traffic,), preamble = link_traffic(setup.link, 0), 1 - 2 * PREAMBLE
    sent = []
    for number in range(2):
        sent += [*[0] * 5 * number, *preamble]
        for count, symbol in enumerate(symbols_of(traffic.payload(number), modulation), 1):
            sent.append(symbol)
            if spacing and count % spacing == 0:
                sent.append(preamble[(count // spacing - 1) % len(preamble)])
    spectrum, step = np.zeros(len(got), complex), rydberg.baseband_rate(setup) / len(got)
    add_bpsk(spectrum, step, sent, traffic.start(0), 4000, 0, np.exp(1j * traffic.phase))
    assert error_db(got, np.fft.ifft(spectrum, norm="forward")) < -45
    assert traffic.end(1) - traffic.start(0) == pytest.approx((len(sent) - 1) / 4000)


@pytest.mark.parametrize(
    ("modulation", "ebn0_db", "changes"),
    [
        ("16qam", 9, {}),
        ("qpsk", 5, {"link.pilot_spacing": 9}),
        ("64qam", 13, {"fmlo.deviation": 320e6}),
        ("16qam", 9, {"fmlo.deviation": 0, "link.carriers": [-40e3]}),
    ],
    ids=["16-QAM", "QPSK with pilots", "64-QAM at 320 MHz", "single-tone LO"],
)
def test_the_link_has_the_stated_ebn0_and_its_ber(modulation, ebn0_db, changes):
    setup = quick(modulation, {"link.ebn0": ebn0_db, "link.payload_bits": 6000, **changes})
    (count,), messages, symbols = run_link(setup, 6)
    frames, ebn0 = list(map(rydberg.Frame.from_message, messages)), 10 ** (ebn0_db / 10)
    assert (count.frames, count.false_frames, count.flagged_frames) == (6, 0, 0)
    expected = count.bits * setup.link.constellation.bit_error_rate(ebn0)
    assert -3 * expected**0.5 < count.bit_errors - expected < 3 * expected**0.5 + 0.2 * expected
    assert np.mean([frame.combined_snr for frame in frames]) == pytest.approx(ebn0, rel=0.07)

    sent = symbols_of(link_traffic(setup.link, 0)[0].payloads[:6], modulation)
    noise = np.mean(np.abs(symbols - sent) ** 2)
    assert noise * BITS[modulation] * ebn0 == pytest.approx(1, abs=0.08)
    first = symbols[: len(symbols) // 6]
    residues = first - symbols_of(nearest_bits(first, modulation), modulation)
    assert frames[0].evm == pytest.approx(np.sqrt(np.mean(np.abs(residues) ** 2)), rel=0.01)


def test_the_budget_weighs_an_interferer_against_the_noise_of_a_symbol():
    """The same levels at one symbol rate give one SINR, whichever bits share it."""
    scene = {"link.amplitude": 1e-4, "tones": [{"offset": -475e3, "amplitude": 1e-4}]}
    bpsk, qam = (budget_of(quick(modulation, scene)) for modulation in ("bpsk", "64qam"))
    assert bpsk.replica_snr()[0].sum() < 0.98 * bpsk.replica_snr(alone=True)[0].sum()
    assert 6 * qam.replica_snr()[0] == pytest.approx(bpsk.replica_snr()[0])


def test_the_meter_counts_a_flagged_frame_and_its_bits(capsys):
    setup = quick("qpsk")
    _, (first, second), _ = run_link(setup, 2)
    facts = pmt.dict_add(pmt.car(second), pmt.intern("cycle_slip"), pmt.PMT_T)
    turned = pmt.init_f32vector(1200, [-llr for llr in pmt.f32vector_elements(pmt.cdr(second))])
    meter = rydberg.ber_meter(setup, report=True)
    for message in (first, pmt.cons(facts, turned)):
        meter._handle(message)
    meter.stop()
    assert meter.counts() == [rydberg.BitErrors(225e3, 2, 0, 0, 2400, 1200, flagged_frames=1)]
    assert "2 frames, 0 lost, 1 flagged, 1200 errors" in capsys.readouterr().out


def test_a_radio_has_room_for_the_outermost_symbols_and_a_loop_holds_whole_frames():
    setup = quick("64qam", {"link.rolloff": 1, "link.pilot_spacing": 10})
    loop = Loop(setup, "carriers", sample_rate=200e3, frames=3, seed=0, multiple=1, most=None)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(loop.wire(top), sink)
    top.run()
    assert len(sink.data()) == 3 * (260 + 200 + 20) * 50
    assert 0.65 < np.abs(sink.data()).max() <= 0.8
