# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical tuner: a replica_bank, and a blind_combiner for its replicas."""

import math
import threading

import numpy as np
from gnuradio import gr

from .._blocks import replica_bank, tuned_combiner, tuning
from ..atoms.if_path import if_path_of
from ..common.errors import RydbergError, blame, warn
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..model import comb
from ..setups.derived import unstepped
from ..setups.fields import number, positive, whole
from ..setups.files import SetupSource, load_setup

_MOST_REPLICAS = 64
# Beyond this ratio of sample rate to width, the bank's transform would be too large.
_NARROWEST = 25_000
# In samples of all replicas: just under what blind_combiner holds.
_LONGEST_WINDOW = 33e6
# The least output rate over the width, which leaves room for the filter's transition bands
_OVERSAMPLING = 1.5
# The default averaging, in s and in independent samples. Weights for n replicas from m such samples
# lose about n/m of the SNR, which is 0.07 dB for 64.
_AVERAGING_TIME, _AVERAGED_SAMPLES = 0.5, 4000
# The signature goes once round its plane while beta changes by 2*pi or more. So the plane is found
# from signatures this far to each side, but within a share of beta that leaves it in place.
_BETA_SPAN, _MOST_BETA_SHARE = 3, 0.05


def _decimation(sample_rate: float, width: float, decimation: int | None) -> int:
    if decimation is not None:
        with blame("decimation"):
            return int(whole(1, 1_000_000)(decimation))
    return max(smooth_numbers(sample_rate / (_OVERSAMPLING * width)), default=1)


def _width(width: float) -> float:
    with blame("width"):
        return float(positive("Hz")(width))


def tuned_rate(setup: SetupSource, width: float, decimation: int | None = None) -> float:
    """Return the sample rate of a `tuner`'s output.

    Args:
        setup: A `Setup`, a dictionary, a file or a preset's name.
        width: The tuner's bandwidth, in Hz.
        decimation: The input's rate over the output's. By default it is the largest number with no
            prime factor above 5 that leaves 1.5 times the width.

    Returns:
        The rate, in samples a second.

    Example:
        >>> setup = {"fmlo": {"deviation": 20e6, "rate": 126e3}, "detector": {"sample_rate": 1e6}}
        >>> rydberg.tuned_rate(setup, width=10e3)
        15625.0
    """
    setup = load_setup(setup)
    return setup.sample_rate / _decimation(setup.sample_rate, _width(width), decimation)


class tuner(gr.hier_block2):
    """A block that gives the complex baseband of the emitter at one offset.

    Its float input is the photodetector's samples. It extracts the emitter's replicas and combines
    them blindly, with weights from their covariance, so it needs neither the modulation nor the
    FMLO's phase. The complex output runs at `tuned_rate`, and is in units of the LO's amplitude as
    far as the setup is right.

    The weights follow a signature that moves, with a continuous phase. Another emitter on the same
    IFs is nulled if the setup's model tells it from the wanted one. If not, the stronger is taken.

    Args:
        setup: A `Setup`, a dictionary, a file or a preset's name.
        offset: The emitter's frequency less ``fmlo.center``, in Hz.
        width: The bandwidth over which the output is flat, in Hz.
        decimation: The input's rate over the output's. `tuned_rate` gives the default.
        averaging: The longest time over which the weights are estimated, in s. By default it is
            0.5, or 4000/width if that is longer, and at most 33 million samples of all replicas.
        max_clock_error: The largest error of the recorder's clock that is tracked, as a ratio.

    Raises:
        RydbergError: If the offset is outside the comb, or the band takes in a comb line.

    Example:
        A tone of amplitude 0.01, 1 kHz above the offset, under a single-tone LO:

        >>> setup = {"fmlo": {"deviation": 0}, "detector": {"sample_rate": 1e6}}
        >>> time = np.arange(50_000) / 1e6
        >>> source = blocks.vector_source_f(1 + 0.02 * np.cos(2 * np.pi * 21e3 * time))
        >>> top, sink = gr.top_block(), blocks.vector_sink_c()
        >>> top.connect(source, rydberg.tuner(setup, offset=20e3, width=10e3), sink)
        >>> top.run()
        >>> round(float(np.median(np.abs(sink.data()))), 3)
        0.01
    """

    def __init__(
        self,
        setup: SetupSource,
        offset: float,
        width: float,
        decimation: int | None = None,
        averaging: float | None = None,
        max_clock_error: float = 30e-6,
    ) -> None:
        setup = unstepped(load_setup(setup))
        self._path, self._center = if_path_of(setup), setup.fmlo.center
        self._retuning = threading.Lock()
        self._width = width = _width(width)
        if width < setup.sample_rate / _NARROWEST:
            raise RydbergError(
                f"at a sample rate of {hertz(setup.sample_rate)} the width must be at least "
                f"{hertz(math.ceil(setup.sample_rate / _NARROWEST))}; filter the output further"
            )
        decimation = _decimation(setup.sample_rate, width, decimation)
        rate, spacing = setup.sample_rate / decimation, setup.fmlo.rate
        # Each half-period of the comb holds one replica of any offset.
        zones = np.arange(math.ceil(setup.sample_rate / spacing) if setup.fmlo.deviation else 1)
        worth = self._path.worth_extracting((zones[:256] + 0.5) * spacing / 2)
        self._count = min(len(zones), worth, _MOST_REPLICAS)
        self._transition = rate / 999
        ifs, first = self._tuning(offset)
        self._transition = max(self._transition, min(width / 8, self._clearance(ifs[0])))
        gr.hier_block2.__init__(
            self,
            "rydberg_tuner",
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        with blame("tuner"):
            self._bank = replica_bank(setup.sample_rate, [ifs], decimation, width, self._transition)
            if averaging is None:
                longest = _LONGEST_WINDOW / len(ifs) / rate
                averaging = min(max(_AVERAGING_TIME, _AVERAGED_SAMPLES / width), longest)
            self._combiner = tuned_combiner(rate, first, averaging, max_clock_error)
        self.connect(self, self._bank, self._combiner, self)

    def _clearance(self, direct: float) -> float:
        """Return the distance from the band's edge to the nearest comb line."""
        return abs(direct) - self._width / 2

    def _tuning(self, offset: float) -> tuple[list[float], tuning]:
        """Return the replicas' IFs, and what the combiner is told of them."""
        with blame("offset"):
            offset = number("Hz", -1e12, 1e12)(offset)
        path, fmlo = self._path, self._path.comb
        path.check_in_comb(offset, "offset")
        last = math.inf if fmlo.deviation else 0
        lines, ifs = comb.lowest_replicas(offset, fmlo.rate, self._count, last)
        if self._clearance(ifs[0]) < self._transition:
            raise RydbergError(
                f"{hertz(offset)} is {hertz(abs(ifs[0]))} from a comb line, which a width of "
                f"{hertz(self._width)} would take in; narrow it, or record with another fmlo.rate "
                "or fmlo.center"
            )
        to_mirror = fmlo.rate / 2 - abs(ifs[0])
        if fmlo.deviation and to_mirror < self._width / 2:
            warn(
                f"{hertz(offset)} is {hertz(to_mirror)} from halfway between two comb lines, so "
                "whatever lies beyond that is mirrored into the band"
            )
        highest = math.floor((path.sample_rate - self._width) / 2)
        if abs(ifs[0]) > highest:
            raise RydbergError(
                f"{hertz(offset)} has its lowest IF at {hertz(abs(ifs[0]))}, which would alias at "
                f"a sample rate of {hertz(path.sample_rate)}"
            )
        # The blocks need as many IFs for every offset, so noise stands in for one that is too high.
        response = path.gain(ifs) * (np.abs(ifs) <= highest)
        norm = float(np.linalg.norm(fmlo.gains(lines) * response)) or 1.0
        plane = []
        # A ramp has one pulse, so all its signatures are alike but for the FMLO's unknown phase.
        if len(ifs) > 2 and fmlo.sweep != "ramp":
            betas = fmlo.beta + min(_BETA_SPAN, _MOST_BETA_SHARE * fmlo.beta) * np.linspace(
                -1, 1, 7
            )
            signatures = fmlo.table(betas, np.array(lines)).conj() * response
            # As pairs of reals, so that each signature is a real combination of the two.
            pairs = np.ascontiguousarray(signatures, complex).view(float)
            plane = np.ascontiguousarray(np.linalg.svd(pairs)[2][:2]).view(complex).tolist()
        ifs = np.clip(ifs, -highest, highest).tolist()
        return ifs, tuning(ifs, plane, 1 / norm, self._center + offset)

    def set_offset(self, offset: float) -> None:
        """Tune to another offset, also while running.

        The first sample of the new emitter has the tag ``rx_freq``, with its radio frequency in Hz.

        Args:
            offset: The emitter's frequency less ``fmlo.center``, in Hz.

        Raises:
            RydbergError: If the constructor would refuse that offset. The old one then stays.
        """
        ifs, later = self._tuning(offset)
        with self._retuning:  # the two count retunes alike
            self._combiner.expect(later)
            self._bank.set_frequencies([ifs])

    def samples_with_signal(self) -> int:
        """Return the number of output samples so far during which an emitter was detected."""
        return int(self._combiner.samples_with_signal())

    def samples_with_others(self) -> int:
        """Return how many of those had another emitter on the same IFs, which was not nulled."""
        return int(self._combiner.samples_with_others())
