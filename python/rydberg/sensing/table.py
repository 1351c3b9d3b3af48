# SPDX-License-Identifier: GPL-3.0-or-later
"""A Sensing as text. No digit is shown that is not known."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..common.arrays import Z95
from ..common.text import table_text
from ..common.units import decibels, hertz, significant
from .record_fit import RecordFit, RecordView
from .solve.detection import CROWDED, DISAGREE, NO_FIT, NO_SIDE, ROUGH, Detection

# Up to so many candidates are named one by one, which is what fits on a line.
_FEW = 3
_CURES = {
    CROWDED: "Record for longer, or raise fmlo.rate.",
    NO_FIT: "Check fmlo.sweep, fmlo.rate and fmlo.deviation.",
    DISAGREE: "Check that each record has its own setup.",
    NO_SIDE: "That takes a placed tone in the same records, or fmlo.phase.",
    ROUGH: "There may be several, or the sweep is a ramp.",
}


def _decimals(uncertainty: float, unit: float) -> int:
    """Return the decimals of a frequency in `unit` Hz down to its first uncertain digit."""
    known = math.ceil(-math.log10(max(uncertainty, 0.01) / unit))
    return max(known, 0)


def places(candidates: Sequence[float]) -> str:
    """Name a few candidates in MHz, or else the one or two ranges that hold them all."""
    at = np.sort(candidates) / 1e6
    if len(at) <= _FEW:
        return " or ".join(f"{frequency:.4f}" for frequency in at)
    gaps = np.diff(at)
    widest = int(np.argmax(gaps))
    parts = np.split(at, [widest + 1] if 3 * gaps[widest] > at[-1] - at[0] else [])
    ranges = [f"{math.floor(10 * p[0]) / 10} to {math.ceil(10 * p[-1]) / 10}" for p in parts]
    return f"{len(at)} places, {' or '.join(ranges)}"


def _level(tone: Detection) -> list[str]:
    ratio = 1 + Z95 * tone.amplitude_uncertainty / (tone.amplitude or 1e-300)
    width = hertz(significant(tone.width, 2)) if tone.width else ""
    return [f"{tone.amplitude:.3e}", f"{2 * decibels(ratio):.2f}", width]


def _level_header(tones: Sequence[Detection]) -> list[str]:
    return ["amplitude", "±95 %\n(dB)", "width" if any(tone.width for tone in tones) else ""]


def _interval(uncertainty: float) -> str:
    return f"{significant(Z95 * uncertainty, 2):g}"


def _placed(tones: Sequence[Detection], center: float, records: int) -> str:
    rows = []
    for tone in tones:
        decimals = _decimals(tone.frequency_uncertainty, 1e6)
        offset = f"{(tone.frequency - center) / 1e6:+.{min(decimals, 6)}f}"
        frequency = f"{tone.frequency / 1e6:.{decimals}f}".ljust(decimals + 5) + " " * (
            8 - decimals
        )
        shown = " ".join(str(r + 1) for r in tone.records) * (len(tone.records) < records)
        rows.append(
            [frequency, _interval(tone.frequency_uncertainty), offset, *_level(tone), shown]
        )
    header = ["frequency\n(MHz)", "±95 %\n(Hz)", "offset\n(MHz)", *_level_header(tones)]
    header.append("clear only\nin records" * any(row[-1] for row in rows))
    return table_text(header, rows)


def _ambiguous(tones: Sequence[Detection], causes: list[str]) -> str:
    rows = [
        [
            f"{tone.ifs[0] / 1e3:.{_decimals(tone.if_uncertainty, 1e3)}f}",
            _interval(tone.if_uncertainty),
            str(tone.records[0] + 1),
            *_level(tone),
            places(tone.candidates) + f"  [{causes.index(tone.cause) + 1}]" * (len(causes) > 1),
        ]
        for tone in sorted(tones, key=lambda tone: (tone.records[0], tone.ifs[0]))
    ]
    header = ["IF\n(kHz)", "±95 %\n(Hz)", "in\nrecord", *_level_header(tones), "may be at (MHz)"]
    return table_text(header, rows, left=1)


def _is_wide(tone: Detection) -> bool:
    """Tell whether it is wider than the rate."""
    return bool(tone.width) and not any(tone.ifs)


def _wide(tones: Sequence[Detection]) -> str:
    rows = [
        [
            " or ".join(
                f"{f / 1e6:.{_decimals(tone.if_uncertainty, 1e6)}f}"
                for f in sorted(tone.candidates)
            ),
            _interval(tone.if_uncertainty / 1e6),
            *_level(tone),
        ]
        for tone in tones
    ]
    table = table_text(["frequency\n(MHz)", "±95 %\n(MHz)", *_level_header(tones)], rows)
    causes = dict.fromkeys(tone.cause for tone in tones if tone.cause)
    notes = [f"Ambiguous: {cause}. {_CURES[cause]}" for cause in causes]
    return "\n".join(["Wider than the rate, with only a rough width:", table, *notes])


def _record(view: RecordView, fit: RecordFit) -> str:
    facts = [f"rate {fit.rate:.3f} Hz" if view.deviation else "single-tone LO"]
    if fit.deviation and fit.deviation_uncertainty is not None:
        spread = hertz(significant(Z95 * fit.deviation_uncertainty, 2))
        facts.append(
            f"deviation {hertz(fit.deviation, 7 if fit.model == 'comb' else 4)} ± {spread}"
        )
    if kinds := Counter(line["kind"] for line in fit.set_aside):
        facts.append("set aside: " + ", ".join(f"{n} {kind}" for kind, n in sorted(kinds.items())))
    return f"{view.name}: {', '.join(facts)}"


def _advice(setting: dict[str, float] | None, causes: list[str]) -> str:
    labels = [f" [{n}]" for n in range(1, len(causes) + 1)] if len(causes) > 1 else [""]
    lines = [
        f"Ambiguous{label}: {cause}. {_CURES.get(cause, '')}".rstrip()
        for label, cause in zip(labels, causes, strict=True)
    ]
    if setting:
        rate = f" and fmlo.rate {hertz(setting['rate'])}" if setting["deviation"] else ""
        lines.append(
            f"To settle the ambiguous tones, add a record with fmlo.center "
            f"{hertz(setting['center'], 12)}{rate}.\n--json lists every candidate."
        )
    return "\n".join(lines)


def sensing_text(
    tones: Sequence[Detection],
    fits: Sequence[RecordFit],
    views: Sequence[RecordView],
    next_setting: dict[str, float] | None,
    learnt_response: bool,
) -> str:
    """Return the placed emitters, the ambiguous ones, what each record shows, and what to do."""
    wide = list(filter(_is_wide, tones))
    placed = [tone for tone in tones if not tone.ambiguous and tone not in wide]
    ambiguous = [tone for tone in tones if tone.ambiguous and tone not in wide]
    causes = list(dict.fromkeys(tone.cause for tone in ambiguous))
    parts = [] if tones else ["No emitter found."]
    if placed:
        parts.append(_placed(placed, views[0].center if views else 0, len(fits)))
    if ambiguous:
        parts.append(f"Ambiguous, and known only by the IF:\n{_ambiguous(ambiguous, causes)}")
    if wide:
        parts.append(_wide(wide))
    facts = [_record(view, fit) for view, fit in zip(views, fits, strict=False)]
    if learnt_response:
        facts.append(
            "The response is not the setup's, and was learnt from the emitters. Its gain cannot be "
            "learnt, so amplitudes take the setup's."
        )
    parts.append("\n".join(facts))
    if ambiguous:
        parts.append(_advice(next_setting, causes))
    return "\n\n".join(filter(None, parts))
