# SPDX-License-Identifier: GPL-3.0-or-later
"""One emitter, as sensing reports it."""

from dataclasses import dataclass

from ...common.arrays import Z95

# A tone is ambiguous unless its frequency has this probability.
SURE = 0.999
# Signatures that are further than this ratio from the model get a warning. It is empirical.
POOR_FIT = 0.1
# The causes for which nothing but a tone's IF is known
CROWDED, NO_FIT, DISAGREE = UNPLACEABLE = (
    "its records are too crowded",
    "its signature fits no model",
    "the records disagree",
)
# The causes for which an emitter that is wider than the rate is ambiguous
NO_SIDE, ROUGH = (
    "a wide emitter does not show its side of the centre",
    "it fills the IF, but does not fit one wide emitter",
)


@dataclass(frozen=True)
class Detection:
    """One emitter that `sense` found. Uncertainties are standard deviations.

    Attributes:
        frequency: The radio frequency in Hz. If it is ambiguous, only the likeliest candidate.
        frequency_uncertainty: In Hz. For an ambiguous tone, 1.96 times this spans every candidate.
        amplitude: The rms of its envelope, in units of the LO's amplitude once the gain is
            calibrated, and otherwise in the record's units.
        amplitude_uncertainty: In the same units.
        ambiguous: Whether `frequency` has a probability of under 99.9 %.
        candidates: The radio frequencies in Hz at which it may be, the likeliest first.
        records: The records that show it, counted from 0.
        width: The band in Hz that holds 99 % of its power. 0 for a steady tone. It is only
            rough for an emitter that is wider than the rate.
        on_comb_line: Whether it is an offset of ``sense.grid`` that lies on a comb line.
        ifs: Its lowest IF in each of `records`, in Hz by the recorder's clock. An emitter
            that is wider than the rate fills the IF from 0 on.
        if_uncertainty: That of the first of `ifs`, and so of each candidate by itself, in Hz.
        cause: Why it is ambiguous, or an empty string.

    Example:
        One record under a single-tone LO does not show on which side of the LO a tone is.

        >>> time = np.arange(4000) / 1e6
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, len(time))
        >>> samples = 1 + 0.02 * np.cos(2 * np.pi * 50e3 * time) + noise
        >>> setup = {"fmlo": {"center": 5e9, "deviation": 0}, "detector": {"sample_rate": 1e6}}
        >>> (tone,) = rydberg.sense(samples, setup).tones
        >>> tone.ambiguous, round(tone.ifs[0])
        (True, 50000)
        >>> sorted(round(frequency) for frequency in tone.candidates)
        [4999950000, 5000050000]
    """

    frequency: float
    frequency_uncertainty: float
    amplitude: float
    amplitude_uncertainty: float
    ambiguous: bool
    candidates: tuple[float, ...]
    records: tuple[int, ...]
    width: float = 0.0
    on_comb_line: bool = False
    ifs: tuple[float, ...] = ()
    if_uncertainty: float = 0.0
    cause: str = ""

    def _frequency_interval(self) -> list[float]:
        margin = Z95 * (self.if_uncertainty if self.candidates[1:] else self.frequency_uncertainty)
        return [max(min(self.candidates) - margin, 0.0), max(self.candidates) + margin]
