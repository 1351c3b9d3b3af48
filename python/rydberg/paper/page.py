# SPDX-License-Identifier: GPL-3.0-or-later
"""The page: one HTML file with its style and pictures inside it."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from .catalogue import FIGURES, file_names
from .claims import Claim
from .plate import Plate

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>The paper, redrawn by gr-rydberg</title>
<style>
body { font: 16px/1.45 sans-serif; color: #1b1b1b; background: white; max-width: 1200px;
       margin: 2em auto; padding: 0 1em; }
p { max-width: 60em; }
img { max-width: 100%; height: auto; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; }
th, td { padding: 0.3em 0.7em; text-align: left; vertical-align: top; }
thead th { border-bottom: 2px solid #444; }
tbody { border-bottom: 1px solid #ccc; }
.value { text-align: right; white-space: nowrap; }
.aside td, small { font-size: 0.85em; color: #505050; }
.aside td { padding-top: 0; padding-bottom: 0.15em; }
.aside .condition { padding-left: 2em; }
.aside .yes, .yes { color: #12692b; }
.aside .no, .no { color: #b3261e; }
.yes, .no { white-space: nowrap; }
code { overflow-wrap: anywhere; }
@media (max-width: 700px) {
  tr { display: flex; flex-wrap: wrap; justify-content: flex-end; }
  .wide td:nth-child(2), .wide th:nth-child(2) { flex: 1 0 90%; }
  .wide td:first-child, .wide th:first-child, td:empty { display: none; }
  .wide th, .wide td { padding: 0.2em 0.4em; }
}
</style>
</head>
<body>
<h1>The paper, redrawn</h1>
<p>The experiments of <cite>Compressive Spectrum Sensing via Spectral Multiplexing in Rydberg Atomic
Receiver</cite>, by Jun-Rong Chen, Yi-Ming Yin, Le-Bin Chen, Kai Wang, Bang Liu, Li-Hua Zhang, Hao
Tian, Ming-Min Zhao, Bin-Bin Wei and Dong-Sheng Ding, run through the blocks of gr-rydberg.
<strong>The paper's results are measured, and ours are simulated.</strong> Where the paper states no
level or impairment we chose a plausible one.</p>
"""


def _result(agrees: bool, yes: str, no: str) -> str:
    return f'<td class="{"yes" if agrees else "no"}">{yes if agrees else no}</td>'


def _value(claim: Claim, value: float | None) -> str:
    return f'<td class="value">{escape(claim.written(value))}</td>'


def _claim(label: str, claim: Claim) -> str:
    note = f"<br><small>{escape(claim.note)}</small>" if claim.note else ""
    rows = [
        f'<tr><td><a href="#{label}">{label}</a></td><td>{escape(claim.text)}{note}</td>'
        + _value(claim, claim.paper)
        + _value(claim, claim.ours)
        + f'<td class="value"><small>{escape(claim.criterion)}</small></td>'
        + _result(claim.agrees, "<b>✓ agrees</b>", "<b>✗ differs</b>")
    ]
    rows += [
        f'<tr class="aside"><td></td><td class="condition">{escape(text)}</td><td></td>'
        + f"{_value(claim, value)}<td></td>"
        + _result(claim.is_met_by(value), "would agree", "would differ")
        for text, value in claim.conditions.items()
    ]
    return "<tbody>" + "</tr>\n".join(rows) + "</tr></tbody>\n"


def _claims(plates: Mapping[str, Plate]) -> str:
    claims = [(label, claim) for label, plate in plates.items() for claim in plate.claims]
    return (
        f"<h2>The claims</h2>\n<p>{sum(claim.agrees for _, claim in claims)} of {len(claims)} "
        "agree. An indented row is the same quantity under other conditions, from this run too. "
        'As data: <a href="claims.csv">claims.csv</a>.</p>\n'
        '<div class="wide"><table>\n<thead><tr><th>Figure</th><th>Claim</th>'
        '<th class="value">Paper</th><th class="value">Ours, simulated</th>'
        '<th class="value">Agrees if</th><th>Result</th></tr></thead>\n'
        + "".join(_claim(*pair) for pair in claims)
        + "</table></div>\n"
    )


def _figure(label: str, plate: Plate, picture: bytes) -> str:
    links = ", ".join(f'<a href="{name}">{name}</a>' for name in file_names(label))
    return (
        f'<h2 id="{label}">{label}: {escape(plate.title)}</h2>\n'
        f'<img alt="{escape(plate.title)}, in {len(plate.panels)} panels" '
        f'src="data:image/png;base64,{base64.b64encode(picture).decode()}">\n'
        f"<p>After the paper's {FIGURES[label].printed_as}. {escape(plate.caption)}</p>\n"
        f"<p><small>{links}</small></p>\n"
    )


def _settings(settings: Mapping[str, Any]) -> str:
    rows = "".join(
        f"<tbody><tr><td>{escape(key)}</td><td><code>{escape(str(value))}</code></td></tr></tbody>\n"
        for key, value in settings.items()
    )
    return (
        "<h2>This run</h2>\n<p>The receiver is the setup's. The FMLOs and the emitters are the "
        "paper's. Each experiment has its own sample rate, at the density of this noise. "
        'As data: <a href="settings.csv">settings.csv</a>.</p>\n'
        f"<table>\n{rows}</table>\n"
    )


def page(
    plates: Mapping[str, Plate],
    pictures: Mapping[str, bytes],
    settings: Mapping[str, Any],
    cautions: Sequence[str],
) -> str:
    """Return the claims, the figures and the run's settings as HTML."""
    quick = (
        "<p><strong>This is the quick form: its maps are coarse, and its bits few.</strong></p>\n"
    )
    return (
        _HEAD
        + (quick if settings["quick"] else "")
        + "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>\n" for text in cautions)
        + _claims(plates)
        + "".join(_figure(label, plate, pictures[label]) for label, plate in plates.items())
        + _settings(settings)
        + "</body>\n</html>\n"
    )
