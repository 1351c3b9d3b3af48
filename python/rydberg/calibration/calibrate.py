# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup from records of known tones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..atoms.series import series_setup
from ..errors import RydbergError, warn
from ..model import response
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, tone_amplitude
from ..units import hertz, significant
from .analysis import observe
from .families import Families
from .grid import fit_grid
from .grid_fit import GridFit, modes
from .observation import Observation
from .response_fit import KnownTones, ResponseFit, fit_response
from .results import POOR_FIT, lo_amplitude

_LEAST_SNR = 300
_TABLE_POINTS = 120
# A generator's deviation wanders, so sensing is never told that it is more exact than this.
_LEAST_DEVIATION_ERROR = 1e-3


@dataclass(frozen=True)
class Calibration:
    """The first record's setup with what was measured, and how good that is."""

    setup: Setup
    deviation_uncertainty: float
    """A standard deviation, in Hz."""
    misfit: float
    """How far the replicas are from the fitted model, beyond noise, as a ratio."""
    tones: int
    """How many were used, over all records."""


def _known_tones(fit: GridFit) -> KnownTones:
    """Collect the replicas of the tones that are strong and have an IF to themselves."""
    observation, setup = fit.observation, fit.observation.setup
    nodes = [
        node
        for node in fit.nodes
        if len(node.members) == 1 and node.is_measured and node.family.snr[0] > _LEAST_SNR
    ]
    if not nodes:
        raise RydbergError(
            f"{observation.name}: none of its setup's tones shows at 25 dB on an IF of its own; "
            "check their offsets, raise them, or move them off the comb lines"
        )
    places = [int(node.members[0]) for node in nodes]
    for place in sorted(set(range(len(setup.tones))) - set(places)):
        warn(
            f"{observation.name}: the tone at {hertz(setup.tones[place].offset)} is left out; it "
            "is missing, weak, on a comb line or on another's IF"
        )
    families = Families.joined([node.family for node in nodes])
    ifs, tones = observation.ifs(families.residues), [setup.tones[place] for place in places]
    levels = [
        tone_amplitude(setup, tone) * lo_amplitude(setup, setup.fmlo.center + tone.offset)
        for tone in tones
    ]
    scale = observation.gain(families.residues) / np.array(levels)[:, None]
    if setup.detector.bandwidth:
        scale /= response.pole(ifs, setup.detector.bandwidth)
    # A tone of the other side is seen conjugated, which negates its lines and its IFs.
    signs = 1 - 2 * fit.sides[places, None]
    values = families.values * scale
    return KnownTones(
        setup.fmlo.deviation / fit.rate,
        signs * (fit.lines[places, None] + observation.steps),
        signs * ifs,
        np.where(signs < 0, values.conj(), values),
        families.variances * np.abs(scale) ** 2,
    )


def _atoms(fit: ResponseFit, top: float) -> dict[str, Any]:
    """Return the changes to a setup that give it a fitted response's shape."""
    ifs = top * np.linspace(0, 1, _TABLE_POINTS if len(fit.knots) else 0) ** 1.5
    table = [
        {
            "frequency": significant(f, 5),
            "gain": significant(abs(h), 5),
            "phase": round(float(np.angle(h)), 5),
        }
        for f, h in zip(ifs, fit.shape(ifs), strict=True)
    ]
    return {"atoms.bandwidth": significant(fit.bandwidth, 5), "atoms.response": table}


def _ratios(grid: GridFit, clock: str, changes: dict[str, Any]) -> tuple[float, list[float]]:
    """Return the misfit under another response, and the deviations that fit, over the stated."""
    setup = load_setup(grid.observation.setup, {**changes, "fmlo.phase": None})
    offsets = np.array([tone.offset for tone in setup.tones])
    cells = GridFit(grid.observation.under(setup), offsets, clock).search()
    if cells is None or not setup.fmlo.deviation:
        return 0, [1]
    found = cells.betas[modes(cells, 24)[0]] * grid.rate / setup.fmlo.deviation
    return cells.misfit, list(dict.fromkeys(found.tolist()))


def _fits(grids: list[GridFit], records: list[KnownTones], clock: str) -> list[ResponseFit]:
    """Return a fit for each deviation that comes into question, the best first."""
    best = int(np.argmax([np.sum(np.abs(r.values) ** 2 / r.variances) for r in records]))
    grid, top = grids[best], max(np.abs(record.ifs).max() for record in records)
    stated = grid.observation.setup.atoms.bandwidth
    trials = {
        width: _ratios(grid, clock, {"atoms.bandwidth": width, "atoms.response": None})
        for width in stated * 3.0 ** np.array([0, -1, 1, 2])
    }
    bandwidth = min(trials, key=lambda width: trials[width][0])
    first = min(
        (fit_response(records, ratio, bandwidth, True) for ratio in trials[bandwidth][1]),
        key=lambda fit: fit.cost,
    )
    # With the response nearly right, the signatures point to the deviation more truly.
    ratios = [first.ratio, *_ratios(grid, clock, _atoms(first, top))[1]]
    poles = sorted((fit_response(records, r, first.bandwidth, False) for r in ratios), key=_cost)
    if poles[0].misfit < 0.005:
        return poles
    return sorted((fit_response(records, r, first.bandwidth, True) for r in ratios), key=_cost)


def _cost(fit: ResponseFit) -> float:
    return fit.cost


def _noise(observation: Observation) -> dict[str, float]:
    """Fit white and 1/f noise to a record's floor."""
    spectrum, sample_rate = observation.spectrum, observation.setup.sample_rate
    ifs, levels, errors = spectrum.floor_points
    variances = spectrum.density(levels) * sample_rate / 2
    flicker = response.flicker_factor(ifs, 1, sample_rate) - 1
    weights = 1 / (variances * errors)
    (white, pink), _ = optimize.nnls(np.transpose([weights, weights * flicker]), 1 / errors)
    white = max(white, 1e-3 * variances.min())
    corner = pink / white if np.linalg.norm(pink * weights * flicker) > 5 else 0
    return {
        "detector.noise": significant(white**0.5, 3),
        "detector.flicker_corner": significant(corner, 3),
    }


def calibrate_observations(observations: list[Observation]) -> Calibration:
    """Calibrate from records that are already reduced."""
    observations = [record.under(series_setup(record.setup)) for record in observations]
    for observation in observations:
        tones = observation.setup.tones
        if not tones or not all(
            tone.is_steady and (tone.amplitude or tone.field) for tone in tones
        ):
            raise RydbergError(
                f"{observation.name}: its setup must list the steady tones that were on, each with "
                "its offset and an amplitude above 0"
            )
    known = [
        np.array([t.offset + o.setup.fmlo.center for t in o.setup.tones]) for o in observations
    ]
    grids, clock = fit_grid(observations, known)
    records = [_known_tones(grid) for grid in grids]
    best, *others = _fits(grids, records, clock)
    if best.misfit > POOR_FIT:
        raise RydbergError(
            f"the replicas are {100 * best.misfit:.0f} % from the best model; check the tones' "
            "offsets and amplitudes, or raise sense.max_deviation_error"
        )
    limit = best.cost + 20 * max(1, best.cost / best.freedom)
    spread = max([abs(fit.ratio - best.ratio) for fit in others if fit.cost < limit], default=0)
    first, setup = observations[0], observations[0].setup
    if max(spread, best.ratio_uncertainty) * setup.fmlo.beta > 0.5:
        warn(
            "these tones leave the deviation uncertain by more than a turn of the signatures; add "
            "stronger ones, over half the deviation from the centre"
        )
    uncertainty = max(spread / 2, best.ratio_uncertainty)
    stark = np.array(setup.atoms.stark)
    stark *= best.gain / abs(stark @ np.arange(1, len(stark) + 1))
    changes = {
        "fmlo.deviation": significant(setup.fmlo.deviation * best.ratio, 9),
        "fmlo.rate": significant(first.true_rate(clock), 10),
        "fmlo.phase": None,  # it belongs to one record
        **_atoms(best, max(np.abs(record.ifs).max() for record in records)),
        "atoms.stark": [significant(value, 5) for value in stark],
        **_noise(first),
        "detector.clock_error": round(first.true_rate(clock) / first.rate - 1, 8) or 0,
        "sense.max_deviation_error": significant(
            np.clip(4 * uncertainty, _LEAST_DEVIATION_ERROR, 0.2), 2
        ),
    }
    count = sum(len(record.values) for record in records)
    return Calibration(
        load_setup(setup, changes), uncertainty * setup.fmlo.deviation, best.misfit, count
    )


def calibrate(records: Sequence[ArrayLike], setups: Sequence[SetupSource]) -> Calibration:
    """Fit the deviation, the atoms' response and the noise to records of the setups' `tones`.

    All records are taken to share one response, and one ratio of true to stated deviation.
    """
    return calibrate_observations(observe(records, setups))
