# SPDX-License-Identifier: GPL-3.0-or-later
"""What a setup's lasers, detunings and LO make of its atoms as a receiver."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError, blame
from ..model import comb
from ..model.response import anti_alias_gain
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Ladder, Setup, lo_field
from .cell import cell_for, highest_point
from .if_path import if_path_of
from .series import series_setup

_NANOVOLTS_PER_CM = 1e7  # in 1 V/m
_MOST_REPLICAS = 100_000


def _finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise RydbergError(f"{name} must be a number or an array of numbers") from None
    if not np.all(np.abs(array) <= 1e12):
        raise RydbergError(f"{name} must be finite, and within ±1e12")
    return array


class Vapour:
    """The atoms of a setup's `ladder` section, or the paper's if it has none.

    Results are the master equation's in closed form, with an exact Doppler average unless
    `velocity_classes` is 1. Frequencies are in Hz, and fields are peak values in V/m. What does not
    exist, such as a bandwidth where the line is flat, is NaN.
    """

    def __init__(self, setup: SetupSource = "ladder-link") -> None:
        self._setup = load_setup(setup, {"atoms.model": "ladder"})
        self._cell = cell_for(self._setup.ladder or Ladder(), lo_field(self._setup))
        self._path = if_path_of(self._setup)

    @property
    def lo_shift(self) -> float:
        """The Stark shift that the LO makes."""
        return self._cell.lo_shift

    @property
    def coupling_detuning(self) -> float:
        """The one in use: the setup's, or else the best."""
        return self._cell.detuning

    @property
    def best_detuning(self) -> float:
        """The coupling detuning at which the line is steepest, with the setup's LO."""
        return self._cell.best_detuning

    @functools.cached_property
    def best_field(self) -> float:
        """The LO's field that gives the most signal at the setup's coupling detuning, or at 0.

        If the laser may follow the line, a stronger LO always gives more.
        """
        cell = self._cell
        detuning, per_square = cell.ladder.coupling_detuning or 0, cell.lo_shift / cell.field**2
        marks = cell.equation.landmarks()
        squares = (marks + detuning) / per_square
        near = np.ptp(marks) / abs(per_square) * np.geomspace(1e-8, 1, 81)
        fields = np.sqrt(np.union1d(squares[squares > 0], near))
        return highest_point(
            lambda field: field * np.abs(cell.slope(per_square * field**2 - detuning)), fields
        )

    @property
    def bandwidth(self) -> float:
        """The first IF at which the response is 3 dB below its value at DC."""
        return self._cell.bandwidth if self._cell.hears else math.nan

    @functools.cached_property
    def compression(self) -> float:
        """The weakest signal field whose `gain` is 1 dB from a weak one's, either way."""
        from scipy.optimize import brentq  # here, because SciPy is slow to import

        cell = self._cell
        if not cell.hears:
            return math.nan
        weak = abs(complex(self.response(0)))

        def excess(field: float) -> float:
            return abs(20 * math.log10(float(self.gain(field)) / weak)) - 1

        field = 1e-3 * cell.field * min(cell.straight_part / abs(cell.lo_shift), 1)
        if excess(field) > 0:
            return math.nan
        while excess(1.2 * field) < 0:
            field *= 1.2
        return float(brentq(excess, field, 1.2 * field, xtol=1e-6 * field))

    def line(self, coupling_detuning: ArrayLike) -> NDArray[np.float64]:
        """Return the probe's steady transmission, with the LO on."""
        detuning = _finite("coupling_detuning", coupling_detuning)
        return self._cell.transmission(self.lo_shift - detuning)

    def response(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return the transmission's swing for each V/m of a weak signal, under a single-tone LO."""
        return 2 * self._cell.response(_finite("frequency", frequency)) / self._cell.field

    def gain(self, field: ArrayLike) -> NDArray[np.float64]:
        """Return the size of `response` for a signal of any field, at an IF near 0."""
        cell, fields = self._cell, _finite("field", field)
        if np.any(fields <= 0):
            raise RydbergError("field must be above 0; response(0) is the weak signal's limit")
        s = fields[..., None] / cell.field
        # Enough points of the beat that none steps over the line
        crossings = 2 * s.max(initial=0) * abs(cell.lo_shift) / cell.side_width
        if crossings > 1e4:
            raise RydbergError("that field would sweep the level over thousands of line widths")
        count = 64 + math.ceil(16 * crossings)
        cosine = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        beat = cell.transmission(cell.bias + cell.lo_shift * (s**2 + 2 * s * cosine))
        return np.asarray(np.abs(2 * np.mean(beat * cosine, axis=-1)) / fields)

    def _snr(self, frequency: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the SNR in 1 Hz of 1 nV/cm, under a single-tone LO."""
        gain = np.abs(self._path.gain(frequency)) * self._cell.hears
        density = self._path.noise_variance(frequency) / self._path.sample_rate
        signal = (gain / (self._cell.field * _NANOVOLTS_PER_CM)) ** 2
        return np.asarray(signal / np.where(density > 0, density, np.nan))

    def sensitivity(self, frequency: ArrayLike) -> NDArray[np.float64]:
        """Return the field with an SNR of 1 in 1 Hz, in nV/cm/√Hz, under a single-tone LO.

        The noise is the probe's shot noise and the setup's detector's.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(self._snr(_finite("frequency", frequency)) ** -0.5)

    def fmlo_sensitivity(self, offset: ArrayLike, replicas: int = 1) -> NDArray[np.float64]:
        """Return the same under the FMLO, for an emitter at an offset from its centre.

        `replicas` are combined, from the direct one on, if the recorder holds them. 0 is all.
        """
        with blame("replicas"):
            replicas = whole(0, _MOST_REPLICAS)(replicas)
        offsets = _finite("offset", offset)[..., None]
        fmlo, sample_rate = self._path.comb, self._path.sample_rate
        if not fmlo.deviation:
            return self.sensitivity(offsets[..., 0])
        held = math.ceil(sample_rate / fmlo.rate) + 1
        if not replicas and held > _MOST_REPLICAS:
            raise RydbergError(
                f"the recorder holds {held} replicas, too many to sum; raise fmlo.rate"
            )
        places = np.arange(min(replicas or held, held))
        nearest, direct = comb.fold(offsets, fmlo.rate)
        # From the nearest line, the next ones lie on alternate sides.
        steps = (places + 1) // 2 * np.where(places % 2, 1, -1)
        lines = nearest + steps * np.where(direct < 0, -1, 1)
        ifs = comb.replica_if(offsets, lines, fmlo.rate)
        distinct, where = np.unique(lines, return_inverse=True)
        levels = np.abs(fmlo.gains(distinct))[where]
        kept = np.where(places == 0, 1, anti_alias_gain(ifs, sample_rate))
        snr = np.sum((kept * levels.reshape(ifs.shape)) ** 2 * self._snr(ifs), axis=-1)
        with np.errstate(divide="ignore"):
            return np.asarray(snr**-0.5)

    def fast_setup(self) -> Setup:
        """Return the setup with the response as the fast mixer's table, for weak signals."""
        return series_setup(self._setup)
