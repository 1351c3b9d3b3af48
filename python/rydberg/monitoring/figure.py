# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a run: radio frequency against time."""

import heapq
import math
from pathlib import Path

import numpy as np

from ..common.units import decibels
from .band import columns, extent
from .emission import Emission, Event
from .text import frequency_text
from .watch import Watch

# The cells of the picture, each of which is a pixel or more, and the fewest across a mark.
_FREQUENCIES, _TIMES, _THINNEST = 560, 900, 3
# The first length of a cell in s. It doubles whenever the run outgrows the picture.
_FIRST_CELL = 2.0**-12
# The longest emissions are kept, to label some of them, with so much of the band between labels.
_KEPT, _LABEL_SPACING = 200, 0.028
_AMBIGUOUS_COLOUR = "0.62"


class Timeline:
    """Collects a watch's emissions on a grid of a fixed size, however long the run is."""

    def __init__(self, watch: Watch, band: tuple[float, float]) -> None:
        margin = 0.02 * (band[1] - band[0])
        self._watch, self._view = watch, (band[0] - margin, band[1] + margin)
        self._cell = _FIRST_CELL
        self._levels = np.full((2, _FREQUENCIES, _TIMES), -np.inf, np.float32)
        """In dB, of the sure emissions and of the ambiguous ones."""
        self._overloaded = np.zeros(_TIMES, bool)
        self._longest: list[tuple[float, int, Emission]] = []
        watch.keepers.append(self._add)
        watch.listeners.append(self._add_overload)

    def _times(self, start: float, stop: float) -> slice:
        while stop > self._cell * _TIMES:
            for grid, empty in ((self._levels, -np.inf), (self._overloaded, False)):
                grid[..., : _TIMES // 2] = np.maximum(grid[..., ::2], grid[..., 1::2])
                grid[..., _TIMES // 2 :] = empty
            self._cell *= 2
        return columns((start, stop), (0, self._cell * _TIMES), _TIMES, 1)

    def _add(self, emission: Emission) -> None:
        stop = emission.stop or emission.start
        times = self._times(emission.start, stop)
        rows = columns(extent(emission), self._view, _FREQUENCIES, _THINNEST)
        cells = self._levels[int(emission.ambiguous), rows, times]
        np.maximum(cells, decibels(emission.amplitude**2), out=cells)
        if cells.size and not emission.ambiguous:
            push = heapq.heappush if len(self._longest) < _KEPT else heapq.heappushpop
            push(self._longest, (stop - emission.start, emission.id, emission))

    def _add_overload(self, event: Event) -> None:
        if event["event"] == "recovered":
            self._overloaded[self._times(event["start"], event["stop"])] = True

    def _labelled(self) -> list[Emission]:
        chosen: list[Emission] = []
        spacing = _LABEL_SPACING * (self._view[1] - self._view[0])
        for *_, emission in sorted(self._longest, reverse=True):
            if all(abs(emission.frequency - other.frequency) > spacing for other in chosen):
                chosen.append(emission)
        return chosen

    def save(self, path: Path, seconds: float, title: str) -> None:
        """Draw a run of `seconds`."""
        from matplotlib import colors, figure, patches  # slow to import, and optional

        self._times(0, seconds)
        used = max(math.ceil(seconds / self._cell), 1)
        # A burst is widened only now, since it would otherwise grow with each doubling.
        widened = self._levels[..., :used].copy()
        widened[..., 1:] = np.maximum(widened[..., 1:], widened[..., :-1])
        sure, ambiguous = np.ma.masked_invalid(widened)
        unit, name = (
            (3600, "h") if seconds > 3 * 3600 else (60, "min") if seconds > 600 else (1, "s")
        )
        box = 0, used * self._cell / unit, self._view[0] / 1e6, self._view[1] / 1e6
        style = {"extent": box, "origin": "lower", "aspect": "auto", "interpolation": "nearest"}

        drawing = figure.Figure(figsize=(12.5, 7), layout="constrained")
        axes = drawing.subplots()
        overloaded = np.ma.masked_equal(self._overloaded[None, :used], False)
        key = []
        for cells, colour, label in (
            (overloaded, "mistyrose", "Overload: emitters may be missing"),
            (ambiguous, _AMBIGUOUS_COLOUR, "Ambiguous, at its likeliest frequency"),
        ):
            if cells.count():
                axes.imshow(cells, cmap=colors.ListedColormap([colour]), **style)
                key.append(patches.Patch(color=colour, label=label))
        low, high = (sure.min(), sure.max()) if sure.count() else (-60, -20)
        limits = {"vmin": 5 * math.floor(low / 5), "vmax": 5 * math.floor(high / 5) + 10}
        image = axes.imshow(sure, cmap="viridis", **limits, **style)
        drawing.colorbar(image, label="Level (dB re the LO)", aspect=40, pad=0.015)
        if key:
            axes.legend(
                handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False
            )
        labelled, right = self._labelled(), axes.secondary_yaxis("right")
        right.set_yticks([e.frequency / 1e6 for e in labelled], map(frequency_text, labelled))
        right.tick_params(labelsize=8)
        since = self._watch.datetime(0)
        axes.set_xlabel(f"Time ({name})" + (f" from {since[:19]}Z" if since else ""))
        axes.set_ylabel("Radio frequency (MHz)")
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.2)
        axes.set_title(title, loc="left", parse_math=False)
        drawing.savefig(path, dpi=100)
