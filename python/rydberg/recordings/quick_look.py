# SPDX-License-Identifier: GPL-3.0-or-later
"""A first look at samples: their strongest lines, clipping, and whether they are idle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..common.noise_floor import reference_cells
from .contents import Channel, Contents

_GLANCE = 1 << 14
_MOST_COMPARED = 64
_NEIGHBOURS = 48


@dataclass(frozen=True)
class Line:
    """A peak of a spectrum, in Hz. The level is a sinusoid's amplitude, or a trace's own value."""

    frequency: float
    level: float


def clipped_share(samples: NDArray[Any]) -> float:
    """Return the share of samples at an extreme that holds far more than the level next to it."""
    clipped = 0
    for extreme, inward in ((samples.max(), np.max), (samples.min(), np.min)):
        count = int(np.count_nonzero(samples == extreme))
        if 8 <= count < len(samples):
            rest = samples[samples != extreme]
            clipped += count * (count > 4 * np.count_nonzero(rest == inward(rest)))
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
    # A short record needs all its resolution, and a long one can afford a window.
    window = np.hanning(len(samples)) if len(samples) >= _GLANCE else np.ones(len(samples))
    centred = (samples - samples.mean(dtype=np.result_type(samples, float))) * window / window.sum()
    if np.iscomplexobj(samples):
        ifs, spectrum = np.fft.fftfreq(len(samples), 1 / rate), np.abs(np.fft.fft(centred))
        return np.fft.fftshift(ifs), np.fft.fftshift(spectrum)
    return np.fft.rfftfreq(len(samples), 1 / rate), 2 * np.abs(np.fft.rfft(centred))


def _peaks(
    power: NDArray[Any], threshold: float, most: int, half_width: int = _NEIGHBOURS
) -> list[int]:
    """Return the highest local maxima that stand `threshold` times above their surroundings."""
    inner = power[1:-1]
    places = np.flatnonzero((inner > power[:-2]) & (inner >= power[2:])) + 1
    places = places[np.argsort(-power[places])[: 200 * most]]
    places = places[power[places] > 1e-12 * power.max(initial=0)]
    cells = reference_cells(power, places, np.arange(-half_width, half_width + 1))
    floors = np.median(cells, axis=1) if len(places) else 0
    return list(places[power[places] > threshold * floors][:most])


def strongest_lines(samples: NDArray[Any], rate: float, most: int) -> list[Line]:
    """Return the lines of a record, the strongest first."""
    if len(samples) < 8:
        return []
    ifs, sizes = amplitude_spectrum(finite(samples), rate)
    lines, windowed = [], len(samples) >= _GLANCE
    for i in _peaks(sizes**2, 1.5 * (np.log(len(sizes)) + 7), most):
        side = 1 if sizes[i + 1] > sizes[i - 1] else -1
        ratio = sizes[i + side] / sizes[i]
        shift = max((2 * ratio - 1) / (1 + ratio), 0) if windowed else ratio / (1 + ratio)
        # Without a window, a neighbour on the other side that is as high is another line's.
        shift *= windowed or sizes[i - side] < 0.7 * sizes[i + side] or shift > 0.5
        loss = np.sinc(shift) / (1 - shift**2 * windowed)
        lines.append(Line(float(ifs[i] + side * shift * (ifs[1] - ifs[0])), float(sizes[i] / loss)))
    return sorted(lines, key=lambda line: -line.level)


def strongest_peaks(
    frequencies: NDArray[Any], values: NDArray[Any], in_db: bool, most: int
) -> list[Line]:
    """Return the peaks of an analyser's trace, the strongest first."""
    power = 10 ** (finite(values) / 10) if in_db else np.abs(finite(values)) ** 2
    found: list[int] = []
    for i in _peaks(power, 4, 20 * most, min(len(power) // 2, 250)):
        # A ripple on the side of a higher peak is no line.
        if all(power[min(i, j) : max(i, j)].min() < power[i] / 4 for j in found):
            found.append(i)
    return [Line(float(frequencies[i]), float(values[i])) for i in found[:most]]


def _activity(channel: Channel) -> tuple[float, int, bool]:
    """Return the rms, the number of distinct values, and whether there are lines."""
    samples = finite(channel.read(0, min(channel.samples, _GLANCE)).astype(complex).real)
    return float(samples.std()), len(np.unique(samples)), bool(strongest_lines(samples, 1, 1))


def warn_if_idle(contents: Contents, place: int) -> None:
    """Warn if a channel holds next to nothing while another does not."""
    taken = contents.channels[place]
    rms, levels, has_lines = _activity(taken)
    for other in contents.channels[:_MOST_COMPARED]:
        if other is taken or not other.samples:
            continue
        other_rms, other_levels, other_has_lines = _activity(other)
        quieter = other.unit == taken.unit and other_rms > 5 * rms
        flat = levels <= 16 and other_levels > 4 * levels and (quieter or levels == 1)
        if flat or (other_has_lines and not has_lines and (quieter or taken.samples > 500)):
            warn(
                f"{contents.path}: '{taken.name}' looks idle and '{other.name}' does not; choose "
                "with --channel"
            )
            return
