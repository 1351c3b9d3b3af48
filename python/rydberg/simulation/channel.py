# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical simulated channel."""

import cmath
from typing import Any

from gnuradio import blocks, gr

from .._blocks import atomic_mixer, fmlo_source, folded_channel, photodetector, upconverter
from ..errors import RydbergError, blame
from ..link.budget import amplitudes
from ..link.traffic import checked_seed
from ..setups.fields import choice
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from .emitters import emitter_sources
from .rates import interpolation, rf_decimation, true_rate

SIMULATORS = ("auto", "folded", "wideband")


def chosen_simulator(setup: Setup, simulator: str) -> str:
    """Resolve "auto" to the fastest simulator that models the setup."""
    with blame("simulator"):
        simulator = choice(*SIMULATORS)(simulator)
    higher_orders = any(setup.atoms.stark[1:])
    if simulator == "folded" and higher_orders:
        raise RydbergError(
            "the folded simulator has the square law only; use the wideband one, or leave one "
            "coefficient in atoms.stark"
        )
    return "wideband" if simulator == "wideband" or higher_orders else "folded"


def atom_settings(setup: Setup) -> dict[str, Any]:
    """Return the keywords that both simulators take."""
    atoms = setup.atoms
    return {
        "bandwidth": atoms.bandwidth,
        "response_frequencies": [point.frequency for point in atoms.response],
        "response": [cmath.rect(point.gain, point.phase) for point in atoms.response],
        # A single tone never leaves the centre, where the conversion does nothing.
        "fm_to_am": atoms.fm_to_am if setup.fmlo.deviation else [],
        "fm_to_am_span": setup.fmlo.deviation,
    }


class simulated_channel(gr.hier_block2):
    """A setup's emitters, FMLO, atoms and photodetector: the real IF comes out.

    The input is the transmitter's vector. A setup with no link gives a block with no input,
    which never ends. `simulator` is "folded", "wideband", or "auto" for the folded one unless
    the setup has higher mixing orders.
    """

    def __init__(self, setup: SetupSource, seed: int = 0, simulator: str = "auto") -> None:
        setup = load_setup(setup)
        simulator = chosen_simulator(setup, simulator)
        levels = amplitudes(setup) if setup.link else []
        inputs = 1 if levels else 0
        gr.hier_block2.__init__(
            self,
            "rydberg_simulated_channel",
            gr.io_signature(inputs, inputs, len(levels) * gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        self._setup = setup
        emitters = emitter_sources(self, self, setup, levels) or [
            (blocks.null_source(gr.sizeof_gr_complex), 0.0)
        ]
        offsets = [offset for _, offset in emitters]
        with blame(f"the {simulator} simulator"):
            build = self._folded if simulator == "folded" else self._wideband
            entry, mixer, self._lo = build(setup, offsets)
        for port, (source, _) in enumerate(emitters):
            self.connect(source, (entry, port))
        detector, seed = setup.detector, checked_seed(seed)
        with blame("detector"):
            self._detector = photodetector(
                sample_rate=true_rate(setup),
                noise=detector.noise,
                flicker_corner=detector.flicker_corner,
                bandwidth=detector.bandwidth or 0,
                adc_range=detector.adc_range or 0,
                adc_bits=detector.adc_bits or 0,
                seed=seed,
            )
        self.connect(mixer, self._detector, self)

    def _folded(self, setup: Setup, offsets: list[float]) -> tuple[Any, Any, Any]:
        """Return the block that takes the emitters, the one that gives the IF, and the LO."""
        channel = folded_channel(
            sample_rate=true_rate(setup),
            interpolation=interpolation(setup),
            offsets=offsets,
            deviation=setup.fmlo.deviation,
            rate=setup.fmlo.rate,
            phase=setup.fmlo.phase or 0,
            gain=setup.atoms.stark[0],
            **atom_settings(setup),
        )
        return channel, channel, channel

    def _wideband(self, setup: Setup, offsets: list[float]) -> tuple[Any, Any, Any]:
        """Return the same three as _folded."""
        decimation = rf_decimation(setup, offsets)
        rate = true_rate(setup) * decimation
        lo = fmlo_source(rate, setup.fmlo.deviation, setup.fmlo.rate, setup.fmlo.phase or 0)
        rf = upconverter(rate, interpolation(setup) * decimation, offsets)
        mixer = atomic_mixer(rate, decimation, stark=setup.atoms.stark, **atom_settings(setup))
        self.connect(lo, (mixer, 0))
        self.connect(rf, (mixer, 1))
        return rf, mixer, lo

    def set_noise(self, noise: float | None) -> None:
        """Set the rms of the white noise; None is the setup's. Carriers keep their amplitudes."""
        self._detector.set_noise(self._setup.detector.noise if noise is None else noise)

    def set_deviation(self, deviation: float | None) -> None:
        """Set the deviation in Hz; None is the setup's. The wideband simulator keeps its rate."""
        self._lo.set_deviation(self._setup.fmlo.deviation if deviation is None else deviation)

    def clipped_samples(self) -> int:
        """Count the samples that have been outside the ADC's range."""
        return int(self._detector.clipped_samples())
