# SPDX-License-Identifier: GPL-3.0-or-later
"""From the step reducer's reports to Steps, without the spurs."""

import collections
import weakref
from typing import Any

import numpy as np

from ..common.arrays import Reals, squared
from ..sensing.pulses.narrow import NarrowTiming, Signature
from ..sensing.pulses.response import Response
from ..sensing.pulses.wide import LINES, ReplicaCovariance
from ..setups.schema import Setup
from .reports import SUBBANDS
from .steps import Sighting, Step

# A set is a single line if its other replicas have less SNR than this, plus this share of its own.
_NO_REPLICAS, _NO_REPLICAS_SHARE = 18, 0.01
# From this SNR on, an emitter would show others. A weaker line is a spur if it stays within so many
# bins of one IF under two settings.
_SURE_SPUR, _SPUR_BINS = 500, 3
_REMEMBERED_LINES = 64
# A replica is weak from this share of the strongest response on.
_EVENED = 0.05
# A tone is detected from about this SNR on.
_DETECTED_SNR = 45


class StepReader:
    """Reads the reports of one stream."""

    def __init__(
        self, setup: Setup, replicas: int, response: Response, timer: NarrowTiming
    ) -> None:
        self._settings, self._sample_rate = setup.fmlo.steps, setup.sample_rate
        self._shift = setup.sense.carrier_shift
        self._lines, self._response, self._timer = LINES[:replicas], response, timer
        self._count = 0
        self._shape: list[float] = []
        self._shape_for: Reals | None = None
        # Each one's IF, its setting, and its sighting for as long as that may be reported
        self._single_lines: collections.deque[tuple[float, int, weakref.ref[Sighting]]]
        self._single_lines = collections.deque(maxlen=_REMEMBERED_LINES)

    def read(self, report: Any) -> Step:
        """Return a report's step. One that could not be used has no sightings, and is not clear."""
        number, is_shown, *times, clock_error, is_overloaded, count = report.item()[:9]
        setting = self._settings[max(int(number), 0)]
        is_clear = number >= 0 and bool(is_shown) and not is_overloaded
        self._count += 1
        step = Step(
            self._count, int(number), is_clear, setting.center + self._shift, setting.rate, *times
        )
        rate = setting.rate * (1 + clock_error)
        step.comb_residues = [r for r in report["comb_residues"].tolist() if r >= 0]
        if number >= 0:
            step.weakest_level = self._weakest_level(report["noise"].tolist())
        if count:
            self._add_sightings(step, report["sets"][: int(count)], rate)
        return step

    def _weakest_level(self, noise: list[float]) -> float:
        if self._shape_for is not self._response.mean:
            self._shape_for = self._response.mean
            ifs = (self._lines + 0.25) * self._settings[0].rate
            self._shape = squared(self._response.gain(ifs)).tolist()
        return _DETECTED_SNR / sum(
            gain / (level + 1e-300) for gain, level in zip(self._shape, noise, strict=False)
        )

    def _add_sightings(self, step: Step, sets: Any, rate: float) -> None:
        replicas = len(self._lines)
        values, variances = (
            sets["values"][:, :replicas].copy(),
            sets["variances"][:, :replicas] + 1e-300,
        )
        ifs = sets["residue"][:, None] + self._lines * rate
        powers, shape = squared(values), squared(self._response.gain(ifs))
        # Replicas count alike until they are weak, which evens out the two pulses' pattern.
        weights = 1 / (
            shape + _EVENED * shape.max(1, keepdims=True) * (variances / variances[:, 1:2])
        )
        levels = np.sum(weights * np.maximum(powers - variances, powers / 4), 1) / np.sum(
            weights * shape, 1
        )
        snrs = powers / variances
        lines = zip(
            snrs.argmax(1).tolist(), snrs.max(1).tolist(), snrs.sum(1).tolist(), strict=True
        )
        for i, (row, level, (top, most, total)) in enumerate(
            zip(sets.tolist(), levels.tolist(), lines, strict=True)
        ):
            signature = Signature(self._lines, ifs[i], values[i], variances[i])
            residue, uncertainty, spread, start, stop, snr, is_blended = row[:7]
            seen = Sighting(
                step,
                residue,
                uncertainty,
                spread,
                start,
                stop,
                snr,
                bool(is_blended),
                level + 1e-300,
                signature,
                self._timer,
            )
            is_single = total - most < _NO_REPLICAS + _NO_REPLICAS_SHARE * most
            if not (is_single and self._is_spur(seen, abs(ifs[i, top]), most)):
                step.sightings.append(seen)

    def _is_spur(self, seen: Sighting, frequency: float, snr: float) -> bool:
        """Tell whether a single line is one. An earlier sighting of it is then explained too."""
        if snr > _SURE_SPUR:
            return True
        near = _SPUR_BINS * seen.step.bin + seen.uncertainty
        same = [
            earlier()
            for other, setting, earlier in self._single_lines
            if abs(other - frequency) < near and setting != seen.step.setting
        ]
        for earlier in filter(None, same):
            earlier.is_explained = True
        self._single_lines.append((frequency, seen.step.setting, weakref.ref(seen)))
        return bool(same)

    def covariance(self, report: Any, step: Step) -> ReplicaCovariance:
        """Return the covariance between a report's sets."""
        count = len(self._lines)
        residues = (np.arange(SUBBANDS) + 0.5) * (step.rate / 2 / SUBBANDS)
        values, samples = (report[name][:, :count, :count] for name in ("covariance", "samples"))
        return ReplicaCovariance(
            step.rate, self._sample_rate, residues, self._lines, values, samples
        )
