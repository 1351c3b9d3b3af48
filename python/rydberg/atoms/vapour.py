# SPDX-License-Identifier: GPL-3.0-or-later
"""The atoms as a receiver: EIT line, response, compression and sensitivity."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError, blame
from ..model import comb
from ..model.response import anti_alias_gain
from ..setups.derived import lo_field
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Ladder, Setup
from .cell import cell_for, highest_point
from .if_path import if_path_of
from .series import series_setup

_NANOVOLTS_PER_CM = 1e7  # in 1 V/m
# These bound the work: the replicas that are summed, and the flank widths that a beat sweeps.
_MOST_REPLICAS, _MOST_CROSSINGS = 100_000, 1e4
# The search for compression raises the field by 1.6 dB at a time.
_FIELD_STEP = 1.2


def _finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise RydbergError(f"{name} must be a number or an array of numbers") from None
    if not np.all(np.abs(array) <= 1e12):
        raise RydbergError(f"{name} must be finite, and within ±1e12")
    return array


class Vapour:
    """The atoms of a setup as a receiver, from the master equation in closed form.

    The Doppler average is exact, unless ``ladder.velocity_classes`` is 1 for atoms at rest. Fields
    are peak values. What does not exist, such as a bandwidth where the line is flat, is NaN.

    Args:
        setup: Anything that :func:`load_setup` takes. With no ``ladder`` section the atoms are the
            paper's.

    Example:
        >>> vapour = rydberg.Vapour("ladder-link")
        >>> round(vapour.bandwidth / 1e3)  # kHz
        429
    """

    def __init__(self, setup: SetupSource = "ladder-link") -> None:
        self._setup = load_setup(setup, {"atoms.model": "ladder"})
        self._cell = cell_for(self._setup.ladder or Ladder(), lo_field(self._setup))
        self._path = if_path_of(self._setup)

    @property
    def lo_shift(self) -> float:
        """The Stark shift that the LO makes, in Hz."""
        return self._cell.lo_shift

    @property
    def coupling_detuning(self) -> float:
        """The coupling laser's detuning in Hz: the setup's, or else the best."""
        return self._cell.detuning

    @property
    def best_detuning(self) -> float:
        """The coupling detuning in Hz at which the EIT line is steepest, with the setup's LO."""
        return self._cell.best_detuning

    @functools.cached_property
    def best_field(self) -> float:
        """The LO's field in V/m that gives most signal at the setup's coupling detuning, or at 0.

        If the laser is retuned to follow the line, a stronger LO always gives more.
        """
        cell = self._cell
        detuning, per_square = cell.ladder.coupling_detuning or 0, cell.lo_shift / cell.field**2
        marks = cell.equation.line_grid()
        squares = (marks + detuning) / per_square
        near = np.ptp(marks) / abs(per_square) * np.geomspace(1e-8, 1, 81)
        fields = np.sqrt(np.union1d(squares[squares > 0], near))
        return highest_point(
            lambda field: field * np.abs(cell.slope(per_square * field**2 - detuning)), fields
        )

    @property
    def bandwidth(self) -> float:
        """The first IF, in Hz, at which the response is 3 dB below its value at DC."""
        return self._cell.bandwidth if self._cell.responds else math.nan

    @functools.cached_property
    def compression(self) -> float:
        """The weakest signal field, in V/m, whose :meth:`gain` is 1 dB from a weak signal's."""
        from scipy.optimize import brentq  # here, because SciPy is slow to import

        cell = self._cell
        if not cell.responds:
            return math.nan
        weak = abs(complex(self.response(0)))

        def excess(field: float) -> float:
            return abs(20 * math.log10(float(self.gain(field)) / weak)) - 1

        # Start far inside the linear range.
        field = 1e-3 * cell.field * min(cell.linear_range / abs(cell.lo_shift), 1)
        if excess(field) > 0:
            return math.nan
        while excess(_FIELD_STEP * field) < 0:
            field *= _FIELD_STEP
        return float(brentq(excess, field, _FIELD_STEP * field, xtol=1e-6 * field))

    def line(self, coupling_detuning: ArrayLike) -> NDArray[np.float64]:
        """Return the EIT line, with the LO on.

        Args:
            coupling_detuning: One or an array, in Hz.

        Returns:
            The probe's steady transmission at each, from 0 to 1.
        """
        detuning = _finite("coupling_detuning", coupling_detuning)
        return self._cell.transmission(self.lo_shift - detuning)

    def response(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return the small-signal response under a single-tone LO.

        Args:
            frequency: One signed IF or an array, in Hz.

        Returns:
            The complex amplitude of the beat in the transmission, for each V/m of the signal.
        """
        return 2 * self._cell.response(_finite("frequency", frequency)) / self._cell.field

    def gain(self, field: ArrayLike) -> NDArray[np.float64]:
        """Return the large-signal gain under a single-tone LO, at an IF near 0.

        Args:
            field: The signal's, in V/m and above 0: one or an array.

        Returns:
            The amplitude of the beat's fundamental in the transmission, for each V/m. For a weak
            field this is the size of :meth:`response` at 0.
        """
        cell, fields = self._cell, _finite("field", field)
        if np.any(fields <= 0):
            raise RydbergError("field must be above 0; response(0) is the weak signal's limit")
        s = fields[..., None] / cell.field
        # Enough points of the beat that none steps over the line
        crossings = 2 * s.max(initial=0) * abs(cell.lo_shift) / cell.flank_width
        if crossings > _MOST_CROSSINGS:
            raise RydbergError("that field would sweep the level over thousands of line widths")
        count = 64 + math.ceil(16 * crossings)
        cosine = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        beat = cell.transmission(cell.bias + cell.lo_shift * (s**2 + 2 * s * cosine))
        return np.asarray(np.abs(2 * np.mean(beat * cosine, axis=-1)) / fields)

    def _snr(self, frequency: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the SNR in 1 Hz of 1 nV/cm, under a single-tone LO."""
        gain = np.abs(self._path.gain(frequency)) * self._cell.responds
        density = self._path.noise_variance(frequency) / self._path.sample_rate
        signal = (gain / (self._cell.field * _NANOVOLTS_PER_CM)) ** 2
        return np.asarray(signal / np.where(density > 0, density, np.nan))

    def sensitivity(self, frequency: ArrayLike) -> NDArray[np.float64]:
        """Return the field that has an SNR of 1 in 1 Hz, under a single-tone LO.

        The noise is the probe's shot noise and the setup's detector's.

        Args:
            frequency: One IF or an array, in Hz.

        Returns:
            The sensitivity in nV/cm/√Hz. It is infinite where the atoms do not respond.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(self._snr(_finite("frequency", frequency)) ** -0.5)

    def fmlo_sensitivity(self, offset: ArrayLike, replicas: int = 1) -> NDArray[np.float64]:
        """Return the field that has an SNR of 1 in 1 Hz, under the FMLO.

        Args:
            offset: The emitter's, from the FMLO's centre, in Hz: one or an array.
            replicas: How many are combined, from the direct one on. 0 is all that the recorder
                holds.

        Returns:
            The sensitivity in nV/cm/√Hz.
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
        """Return a setup that gives weak signals the same SNR without the master equation.

        Returns:
            The setup with this response as the table ``atoms.response``, and the shot noise in
            ``detector.noise``. It holds for this LO's field only.
        """
        return series_setup(self._setup)
