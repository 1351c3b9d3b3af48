# SPDX-License-Identifier: GPL-3.0-or-later
"""A first look at samples: their strongest lines, clipping, and whether they are idle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..common.noise_floor import reference_cells
from .contents import Channel, Contents

# A record shorter than this needs all its resolution, so its spectrum is taken with no window.
_SHORTEST_WINDOWED = 1 << 14
# The CFAR detector takes the noise at a bin from the median of so many bins to each side. An
# analyser's trace has wider peaks, and needs more.
_CFAR_HALF_WIDTH, _TRACE_HALF_WIDTH = 48, 250
# The power of a noise bin exceeds t medians with probability 2^-t. With t = 1.5·(ln N + 7), N bins
# give a false line in fewer than exp(-7), or 0.1 %, of the spectra, if the median is exact.
_CFAR_SCALE, _CFAR_MARGIN = 1.5, 7
# Below this fraction of the strongest line's power, 120 dB, peaks may come from rounding.
_DYNAMIC_RANGE = 1e-12

# The thresholds below are empirical. Each trades a false report against a missed one.
# A trace's peak has this power ratio, 6 dB, to its surroundings and to the dip before a higher one.
_TRACE_PROMINENCE = 4
# Clipping piles samples up at an extreme: at least so many, and so many times the next level's.
_FEWEST_CLIPPED, _PILE_UP = 8, 4
# With no window, a peak's two neighbours are alike, and tell no frequency, above this ratio.
_EVEN_NEIGHBOURS = 0.7
# The test for an idle channel looks at the first samples of the first channels.
_IDLE_SAMPLES, _IDLE_CHANNELS = 1 << 14, 64
# An idle channel is so many times weaker in rms than another,
_IDLE_RMS_RATIO = 5
# and uses at most so many ADC levels, where the other uses so many times more.
_IDLE_LEVELS, _IDLE_LEVEL_RATIO = 16, 4
# From so many samples on, having no line while another channel has some is enough.
_SAMPLES_TO_SHOW_LINES = 500


@dataclass(frozen=True)
class Line:
    """A peak of a spectrum, in Hz. The level is a sinusoid's amplitude, or a trace's own value."""

    frequency: float
    level: float


def clipped_share(samples: NDArray[Any]) -> float:
    """Return the fraction of the samples that are clipped, at either extreme."""
    clipped = 0
    for extreme, inward in ((samples.max(), np.max), (samples.min(), np.min)):
        count = int(np.count_nonzero(samples == extreme))
        if _FEWEST_CLIPPED <= count < len(samples):
            rest = samples[samples != extreme]
            clipped += count * (count > _PILE_UP * np.count_nonzero(rest == inward(rest)))
    return float(clipped / len(samples))


def finite(samples: NDArray[Any]) -> NDArray[Any]:
    """Replace what is NaN or infinite by the mean of the rest."""
    valid = np.isfinite(samples)
    return (
        samples
        if valid.all()
        else np.where(valid, samples, samples[valid].mean() if valid.any() else 0)
    )


def amplitude_spectrum(samples: NDArray[Any], rate: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return rising frequencies, and the amplitude that a sinusoid at each would have."""
    windowed = len(samples) >= _SHORTEST_WINDOWED
    window = np.hanning(len(samples)) if windowed else np.ones(len(samples))
    centred = (samples - samples.mean(dtype=np.result_type(samples, float))) * window / window.sum()
    if np.iscomplexobj(samples):
        ifs, spectrum = np.fft.fftfreq(len(samples), 1 / rate), np.abs(np.fft.fft(centred))
        return np.fft.fftshift(ifs), np.fft.fftshift(spectrum)
    return np.fft.rfftfreq(len(samples), 1 / rate), 2 * np.abs(np.fft.rfft(centred))


def _peaks(power: NDArray[Any], threshold: float, most: int, half_width: int) -> list[int]:
    """Return the highest local maxima over `threshold` times the local median: a CFAR detector."""
    inner = power[1:-1]
    places = np.flatnonzero((inner > power[:-2]) & (inner >= power[2:])) + 1
    places = places[np.argsort(-power[places])[: 200 * most]]  # this only bounds the work
    places = places[power[places] > _DYNAMIC_RANGE * power.max(initial=0)]
    cells = reference_cells(power, places, np.arange(-half_width, half_width + 1))
    floors = np.median(cells, axis=1) if len(places) else 0
    return list(places[power[places] > threshold * floors][:most])


def strongest_lines(samples: NDArray[Any], rate: float, most: int) -> list[Line]:
    """Return the lines of a record, the strongest first."""
    if len(samples) < 8:
        return []
    ifs, sizes = amplitude_spectrum(finite(samples), rate)
    lines, windowed = [], len(samples) >= _SHORTEST_WINDOWED
    threshold = _CFAR_SCALE * (np.log(len(sizes)) + _CFAR_MARGIN)
    for i in _peaks(sizes**2, threshold, most, _CFAR_HALF_WIDTH):
        # From the ratio r of the higher neighbour to the peak, the line is d = (2r - 1)/(1 + r)
        # bins away under a Hann window, and r/(1 + r) under none. The scalloping loss is
        # sinc(d)/(1 - d²), and sinc(d).
        side = 1 if sizes[i + 1] > sizes[i - 1] else -1
        ratio = sizes[i + side] / sizes[i]
        shift = max((2 * ratio - 1) / (1 + ratio), 0) if windowed else ratio / (1 + ratio)
        # Without a window, a neighbour on the other side that is as high is another line's.
        shift *= windowed or sizes[i - side] < _EVEN_NEIGHBOURS * sizes[i + side] or shift > 0.5
        loss = np.sinc(shift) / (1 - shift**2 * windowed)
        lines.append(Line(float(ifs[i] + side * shift * (ifs[1] - ifs[0])), float(sizes[i] / loss)))
    return sorted(lines, key=lambda line: -line.level)


def strongest_peaks(
    frequencies: NDArray[Any], values: NDArray[Any], in_db: bool, most: int
) -> list[Line]:
    """Return the peaks of an analyser's trace, the strongest first."""
    power = 10 ** (finite(values) / 10) if in_db else np.abs(finite(values)) ** 2
    found: list[int] = []
    for i in _peaks(power, _TRACE_PROMINENCE, 20 * most, min(len(power) // 2, _TRACE_HALF_WIDTH)):
        # A ripple on the side of a higher peak is no line.
        if all(power[min(i, j) : max(i, j)].min() < power[i] / _TRACE_PROMINENCE for j in found):
            found.append(i)
    return [Line(float(frequencies[i]), float(values[i])) for i in found[:most]]


def _activity(channel: Channel) -> tuple[float, int, bool]:
    """Return the rms, the number of distinct values, and whether there are lines."""
    samples = finite(channel.read(0, min(channel.samples, _IDLE_SAMPLES)).astype(complex).real)
    return float(samples.std()), len(np.unique(samples)), bool(strongest_lines(samples, 1, 1))


def warn_if_idle(contents: Contents, place: int) -> None:
    """Warn if a channel holds next to nothing while another does not."""
    taken = contents.channels[place]
    rms, levels, has_lines = _activity(taken)
    for other in contents.channels[:_IDLE_CHANNELS]:
        if other is taken or not other.samples:
            continue
        other_rms, other_levels, other_has_lines = _activity(other)
        quieter = other.unit == taken.unit and other_rms > _IDLE_RMS_RATIO * rms
        coarse = levels <= _IDLE_LEVELS and other_levels > _IDLE_LEVEL_RATIO * levels
        flat = coarse and (quieter or levels == 1)
        long_enough = taken.samples > _SAMPLES_TO_SHOW_LINES
        if flat or (other_has_lines and not has_lines and (quieter or long_enough)):
            warn(
                f"{contents.path}: '{taken.name}' looks idle and '{other.name}' does not; choose "
                "with --channel"
            )
            return
