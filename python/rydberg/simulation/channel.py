# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical simulated channel."""

import cmath
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .._blocks import (
    atomic_mixer,
    bench_fmlo_source,
    bench_folded_channel,
    bench_photodetector,
    upconverter,
)
from ..atoms.cell import cell_of
from ..atoms.sampling import hold_equaliser
from ..common.errors import RydbergError, blame
from ..link.baseband_rate import interpolation, true_rate
from ..link.budget import amplitudes
from ..link.traffic import checked_seed
from ..setups.fields import choice, listed, number
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from .bench import alias_oversampling, detector_faults, lo_settings, true_comb
from .emitters import Emitter, emitter_sources
from .ladder_blocks import oversampling, wire_cell
from .paths import Paths
from .rates import rf_decimation

SIMULATORS = ("auto", "folded", "wideband")
_MOST_INTERPOLATION = 16384


def chosen_simulator(setup: Setup, simulator: str) -> str:
    """Resolve "auto" to the fastest simulator that models the setup."""
    with blame("simulator"):
        simulator = choice(*SIMULATORS)(simulator)
    cell = cell_of(setup)
    if cell and simulator == "auto":
        fits = interpolation(setup) * oversampling(setup, cell) <= _MOST_INTERPOLATION
        return "folded" if fits else "wideband"
    higher_orders = not cell and any(setup.atoms.stark[1:])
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


def _mixing(setup: Setup) -> tuple[int, tuple[float, ...], dict[str, Any]]:
    """Return a mixer's oversampling, series and keywords. For a ladder it makes the Stark shift."""
    cell, settings = cell_of(setup), atom_settings(setup)
    kept = alias_oversampling(setup)
    if not cell:
        return kept, setup.atoms.stark, settings
    factor = oversampling(setup, cell)
    ifs, gains = hold_equaliser(cell, true_rate(setup) * kept, factor // kept)
    return factor, (cell.lo_shift,), {**settings, "response_frequencies": ifs, "response": gains}


class simulated_channel(gr.hier_block2):
    """A setup's emitters, FMLO, atoms and photodetector: the real IF comes out.

    The input is the transmitter's vector. A setup with no link gives a block with no input,
    which never ends. `simulator` is "folded", "wideband", or "auto" for the folded one unless
    the setup has higher mixing orders. With a ladder, either one makes its Stark shift. This is
    the one block that reads the setup's bench section, whose random faults follow from `seed`.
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
        self._setup, self._seed = setup, checked_seed(seed)
        emitters = emitter_sources(self, self, setup, levels) or [
            Emitter(blocks.null_source(gr.sizeof_gr_complex), 0.0)
        ]
        self._paths = paths = Paths(setup, emitters, self._seed)
        factor, stark, settings = _mixing(setup)
        with blame(f"the {simulator} simulator"):
            build = self._folded if simulator == "folded" else self._wideband
            self._entry, mixer, self._lo = build(paths.offsets(), factor, stark, settings)
        paths.wire(self, self._entry)
        detector, seed = setup.detector, self._seed
        if cell := cell_of(setup):
            mixer = wire_cell(self, mixer, setup, cell, factor, seed)
        with blame("detector"):
            self._detector = bench_photodetector(
                detector_faults(setup),
                sample_rate=true_rate(setup),
                noise=detector.noise,
                flicker_corner=detector.flicker_corner,
                bandwidth=detector.bandwidth or 0,
                adc_range=detector.adc_range or 0,
                adc_bits=detector.adc_bits or 0,
                seed=seed,
            )
        self.connect(mixer, self._detector, self)

    def _folded(
        self, offsets: list[float], factor: int, stark: tuple[float, ...], settings: dict[str, Any]
    ) -> tuple[Any, Any, Any]:
        """Return the block that takes the emitters, the one that gives the IF, and the LO."""
        setup = self._setup
        channel = bench_folded_channel(
            sample_rate=true_rate(setup) * factor,
            interpolation=interpolation(setup) * factor,
            offsets=offsets,
            gain=stark[0],
            **lo_settings(setup, self._seed),
            **settings,
        )
        return channel, channel, channel

    def _wideband(
        self, offsets: list[float], factor: int, stark: tuple[float, ...], settings: dict[str, Any]
    ) -> tuple[Any, Any, Any]:
        """Return the same three as _folded."""
        setup = self._setup
        decimation = rf_decimation(setup, offsets, factor)
        rate = true_rate(setup) * decimation
        lo = bench_fmlo_source(sample_rate=rate, **lo_settings(setup, self._seed))
        rf = upconverter(rate, interpolation(setup) * decimation, offsets)
        mixer = atomic_mixer(rate, decimation // factor, stark=stark, **settings)
        self.connect(lo, (mixer, 0))
        self.connect(rf, (mixer, 1))
        return rf, mixer, lo

    def set_noise(self, noise: float | None) -> None:
        """Set the rms of the white noise; None is the setup's. Carriers keep their amplitudes."""
        with blame("noise"):
            noise = self._setup.detector.noise if noise is None else number("", 0, 1e18)(noise)
        self._detector.set_noise(noise)

    def set_deviation(self, deviation: float | None) -> None:
        """Set the deviation in Hz; None is the setup's. The wideband simulator keeps its rate."""
        with blame("deviation"):
            wanted = self._setup.fmlo.deviation if deviation is None else number("Hz", 0)(deviation)
            if wanted and not self._setup.fmlo.stated_rate:
                raise RydbergError("above 0 it needs an fmlo.rate, which the setup lacks")
        self._lo.set_deviation(true_comb(self._setup, wanted).deviation)
        self._paths.set_deviation(wanted)

    def set_tone_offsets(self, offsets: Sequence[float] | None) -> None:
        """Move each of the setup's tones, in Hz; None is the setup's.

        The wideband simulator keeps its rate, and refuses an offset beyond half of that.
        """
        stated = [tone.offset for tone in self._setup.tones]
        with blame("tone_offsets"):
            wanted = stated if offsets is None else listed(number("Hz", -1e12, 1e12))(offsets)
            if len(wanted) != len(stated):
                raise RydbergError(f"needs one for each of {len(stated)} tones, not {len(wanted)}")
            self._paths.move_tones([new - old for new, old in zip(wanted, stated, strict=True)])

    def clipped_samples(self) -> int:
        """Count the samples that have been outside the ADC's range."""
        return int(self._detector.clipped_samples())
