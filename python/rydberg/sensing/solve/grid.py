# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters at known offsets: which are there, and how strong.

Offsets that share an IF are told apart by their signatures, with orthogonal least squares.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Complexes, Gains, Integers, Reals
from ...common.errors import warn
from ...common.units import hertz
from ..measure.broadening import MOSTLY, broadened_share
from ..measure.observation import Observation
from ..measure.replica_sets import ReplicaSets
from .blind import sense_blindly
from .candidates import PRUNING_DEPTH, Weighted
from .comb_search import ALLOWANCE_MARGIN, Cells
from .detection import POOR_FIT, Detection
from .findings import Findings, Fit, clocks, pooled, ripple
from .grid_fit import FEW, GridFit, Node, modes

# FM-to-AM conversion puts most of its power in the comb lines below this one.
_FIRST_QUIET_LINE = 3
# So many peaks of the likelihood in deviation and phase are each solved, and compared.
_MOST_MODES = 12
# Another place is a rival if it fits within this log-likelihood, which is odds of about 1 in 800.
_RIVAL = PRUNING_DEPTH / 3
# The rest are empirical. They trade tones flagged as ambiguous against tones at wrong places.
# A set is no emitter of the grid's if this share of its energy is left over.
_FOREIGN = 0.25
# A set is a blend if what is left over is ALLOWANCE_MARGIN times the record's misfit, within these
# limits on the relative error.
_LEAST_BLEND, _SURE_BLEND = 0.03, 0.35
# An amplitude is unsettled if it differs by this share between the peaks of the likelihood.
_UNSETTLED = 0.1
# Many places on one IF are in doubt if the chi-squared per equation is over this.
_MOST_CHI_SQUARED = 4
# With lines that are not steady, the comb must fit to this ratio.
_CLOSE_FIT = 0.02


class _Equations:
    """A node as real least squares, with two columns for each member."""

    def __init__(self, fit: GridFit, node: Node, table: Gains, phase: float, error: float) -> None:
        steps, replicas = fit.observation.steps, node.replicas

        def signatures(k: Integers) -> Complexes:
            return np.asarray(fit.shapes(table, node.members, k)[0] * np.exp(-1j * k * phase))

        direct = signatures(steps)
        mirrored = 0 * direct if node.mirror is None else signatures(node.mirror - steps).conj()
        columns = np.stack([direct + mirrored, 1j * (direct - mirrored)], axis=1)
        quiet = np.ones(len(steps), bool)
        if node.mirror == 0:
            quiet = np.abs(steps) >= min(_FIRST_QUIET_LINE, max(1, np.abs(steps).max()))
        replicas = replace(replicas, values=replicas.values * quiet + 1e-300)
        # With a mirror every line is there twice.
        weights = Weighted(replicas, error).weights[0] * quiet / (1 if node.mirror is None else 2)
        self._noise = float(weights @ replicas.variances[0])
        columns, values = columns * np.sqrt(weights), replicas.values[0] * np.sqrt(weights)
        self._columns = np.concatenate([columns.real, columns.imag], axis=2)
        self._values = np.concatenate([values.real, values.imag])
        self.most = max(1, len(steps) // 2)
        # On a comb line, one phase of a tone all but cancels with its mirror. Fitting that phase
        # would explain the comb's own lines by an absurd amplitude.
        self._ridge = 1e-4 if node.mirror == 0 else 1e-9

    def _rest(self, chosen: list[int]) -> tuple[Reals, Reals]:
        """Return the values and all columns, less what the chosen members explain."""
        basis = np.linalg.qr(self._columns[chosen].reshape(-1, len(self._values)).T)[0]
        without = np.eye(len(self._values)) - basis @ basis.T
        return without @ self._values, self._columns @ without

    def gains(self, chosen: list[int]) -> Reals:
        """Return how much adding each member would lower the misfit."""
        values, columns = self._rest(chosen)
        size = np.sum(self._columns**2, axis=(1, 2))[:, None, None]
        gram = columns @ columns.transpose(0, 2, 1) + np.eye(2) * (1e-9 * size + 1e-300)
        along = columns @ values
        return np.asarray(np.sum(along * np.linalg.solve(gram, along[..., None])[..., 0], axis=1))

    def choose(self, threshold: float) -> list[int]:
        """Add the members that explain most, and drop those that later ones make needless."""
        chosen: list[int] = []
        for _ in range(2 * self.most):
            gains = self.gains(chosen)
            if gains.max() < threshold or len(chosen) == self.most:
                break
            chosen.append(int(np.argmax(gains)))
            for member in chosen[:-1]:
                rest = [other for other in chosen if other != member]
                chosen = chosen if self.gains(rest)[member] >= threshold else rest
        return chosen

    def unexplained(self, chosen: list[int]) -> float:
        """Return the share of the set's energy that neither the members nor noise explain."""
        rest = np.sum(self._rest(chosen)[0] ** 2) - self._noise - 4 * math.sqrt(self._noise)
        return float(max(rest, 0) / (self._values @ self._values + 1e-300))

    def amplitudes(self, chosen: list[int]) -> tuple[Reals, Reals, float]:
        """Return the chosen members' amplitudes, their variances, and the misfit per equation."""
        matrix = self._columns[chosen].reshape(-1, len(self._values))
        gram = matrix @ matrix.T
        # What the replicas do not show at all gets a huge variance.
        inverse = np.linalg.inv(
            gram + np.eye(len(gram)) * (self._ridge * gram.max(initial=0) + 1e-300)
        )
        solution = inverse @ matrix @ self._values
        misfit = 2 * np.mean((self._values - solution @ matrix) ** 2)
        variances = np.diag(inverse).reshape(-1, 2).mean(axis=1) / 2
        return np.hypot(*solution.reshape(-1, 2).T), variances * max(1, misfit / 2), float(misfit)


@dataclass(frozen=True)
class _Reading:
    """What one record says of one place in the grid."""

    record: int
    amplitude: float
    variance: float
    error: tuple[float, float] | None
    """How far the tone is from its place, and the variance of that, if it was measured."""
    rivals: frozenset[int]
    """Places that may hold this tone instead."""
    doubtful: bool
    on_comb_line: bool
    width: float
    residue: float


def _read_node(
    fit: GridFit,
    node: Node,
    record: int,
    cells: Cells,
    peaks: list[tuple[Gains, float]],
    whole: bool,
) -> dict[int, _Reading] | None:
    """Return what is at a node's places, or None if it holds an emitter from elsewhere."""
    # Noise lowers the misfit by over t with a probability of exp(-t), at each place of the grid.
    threshold = math.log(len(fit.lines) / fit.observation.prior.false_alarm_probability)
    solved: list[tuple[_Equations, list[int], Reals, Reals, float]] = []
    for table, phase in peaks:
        equations = _Equations(fit, node, table, phase, cells.allowance / ALLOWANCE_MARGIN)
        chosen = equations.choose(threshold)
        if not solved and node.mirror == 0 and len(node.members) <= FEW:
            chosen = chosen or [int(np.argmax(equations.gains([])))]
        if not solved and node.mirror is None and equations.unexplained(chosen) > _FOREIGN:
            return None
        if not solved and not chosen:
            return {}
        solved.append((equations, chosen, *equations.amplitudes(chosen)))
    equations, chosen, amplitudes, variances, misfit = solved[0]
    allowed = min(max(_LEAST_BLEND, ALLOWANCE_MARGIN * cells.misfit), _SURE_BLEND) ** 2
    blended = node.mirror is None and equations.unexplained(chosen) > allowed
    levels = np.zeros((len(solved), len(node.members)))
    for row, (_, members, found, _, _) in zip(levels, solved, strict=True):
        row[members] = found
    readings = {}
    for member, amplitude, variance in zip(chosen, amplitudes, variances, strict=True):
        gains = equations.gains([other for other in chosen if other != member])
        rivals = gains > max(gains[member] - _RIVAL, threshold)
        changes = np.abs(levels - levels[0])
        unsettled = changes[:, member] > _UNSETTLED * amplitude + 3 * math.sqrt(variance)
        rivals |= (changes[unsettled] > _UNSETTLED * amplitude).any(axis=0)
        rivals[member] = False
        spread = np.mean(changes[~unsettled, member] ** 2)
        is_poor = not whole or misfit > _MOST_CHI_SQUARED or len(chosen) > FEW
        many = len(node.members) > FEW and is_poor
        place, replicas = int(node.members[member]), node.replicas
        move = replicas.residues[0] * fit.rate / fit.observation.rate - fit.residues[place]
        error = move * (1 - 2 * fit.sides[place]), replicas.uncertainties[0] ** 2
        readings[place] = _Reading(
            record,
            amplitude,
            variance + spread,
            error if node.is_measured else None,
            frozenset(node.members[rivals].tolist()),
            bool(rivals.any() or unsettled.any() or many or blended or node.mirror == 0),
            node.mirror == 0,
            float(replicas.widths[0]),
            float(replicas.residues[0]),
        )
    return readings


def _read(
    fit: GridFit, record: int, cells: Cells | None
) -> tuple[dict[int, _Reading], ReplicaSets]:
    """Return what a record has on the grid, and its other sets."""
    readings: dict[int, _Reading] = {}
    foreign = [node for node in fit.nodes if node.is_measured]
    if cells:
        best, whole = modes(cells, _MOST_MODES)
        peaks = [(fit.gains(cells.betas[[i]]), cells.phases[i]) for i in best]
        read = [_read_node(fit, node, record, cells, peaks, whole) for node in fit.nodes]
        readings = {place: reading for found in read for place, reading in (found or {}).items()}
        foreign = [
            n for n, found in zip(fit.nodes, read, strict=True) if found is None and n.is_measured
        ]
    others = ReplicaSets.joined([fit.others, *(node.replicas for node in foreign)])
    return readings, others[np.argsort(others.residues)]


def _detection(
    grid: Reals, place: int, readings: list[_Reading], observations: list[Observation]
) -> Detection:
    readings = [reading for reading in readings if not reading.doubtful] or readings
    first, drift = readings[0], observations[readings[0].record].prior.drift
    ripples = np.array([ripple(observations[r.record], grid[place]) for r in readings])
    amplitudes, variances = np.transpose([(r.amplitude, r.variance) for r in readings])
    errors = np.transpose([reading.error for reading in readings if reading.error])
    error, uncertainty = pooled(errors[0], errors[1]) if errors.size else (0, drift)
    frequency = float(grid[place] + error)
    rivals = sorted(frozenset.intersection(*(reading.rivals for reading in readings)))
    return Detection(
        frequency,
        uncertainty,
        *pooled(amplitudes / ripples, variances / ripples**2),
        ambiguous=first.doubtful,
        ifs=tuple(reading.residue for reading in readings),
        if_uncertainty=uncertainty,
        cause=("on a comb line" if first.on_comb_line else "shares its IF") * first.doubtful,
        candidates=(frequency, *grid[rivals].tolist()),
        records=tuple(reading.record for reading in readings),
        width=first.width,
        on_comb_line=all(reading.on_comb_line for reading in readings),
    )


def fit_grid(observations: list[Observation], grids: list[Reals]) -> tuple[list[GridFit], str]:
    """Lay radio frequencies over each record, in the clock that leaves the fewest sets out."""
    fits = {
        clock: [GridFit(o, g - o.center, clock) for o, g in zip(observations, grids, strict=True)]
        for clock in clocks(observations)
    }
    clock = min(fits, key=lambda clock: sum(len(fit.others) for fit in fits[clock]))
    return fits[clock], clock


def _informed(fit: GridFit, cells: Cells | None) -> Observation:
    """Return the record with the deviation and the phase that the grid shows, if it is sure."""
    observation = fit.observation
    if cells is None or len(modes(cells, 2)[0]) > 1 or not observation.comb.deviation:
        return observation
    beta, uncertainty = cells.beta()
    changes = {
        "fmlo.deviation": beta * observation.stated_rate,
        "fmlo.phase": cells.phases[np.argmax(cells.evidence)] - observation.phase_advance(),
        "sense.max_deviation_error": min(4 * uncertainty / (beta + 1), 0.2),
        "sense.grid": None,
    }
    return observation.changed(changes)


def sense_on_grid(observations: list[Observation]) -> Findings | None:
    """Find the emitters on any setup's grid, and those beside it.

    This needs the comb's complex gains, so it gives None for a bench on which they do not fit.
    """
    every = [np.add(o.prior.grid, o.center) for o in observations]
    grid = np.unique(np.concatenate(every).round(3))
    fits, clock = fit_grid(observations, [grid] * len(observations))
    outside = grid[~np.any([fit.inside for fit in fits], axis=0)]
    if len(outside):
        offset = hertz(outside[0] - observations[0].center)
        warn(f"{len(outside)} offsets of sense.grid, such as {offset}, are outside the comb")

    searches = [fit.search() for fit in fits]
    for record, cells in zip(observations, searches, strict=True):
        is_unsteady = broadened_share(record.sets.widths) > MOSTLY
        if cells and cells.misfit > (_CLOSE_FIT if is_unsteady else POOR_FIT):
            return None
    found, others = zip(*(_read(fit, r, searches[r]) for r, fit in enumerate(fits)), strict=True)
    searches = [
        cells if readings else None for cells, readings in zip(searches, found, strict=True)
    ]
    # What one record places for certain is not somewhere else in another.
    certain = {p for readings in found for p, reading in readings.items() if not reading.doubtful}
    by_place: dict[int, list[_Reading]] = {}
    for readings in found:
        for place, reading in readings.items():
            if place in certain or not (reading.rivals & certain) - readings.keys():
                by_place.setdefault(place, []).append(reading)
    tones = [_detection(grid, p, readings, observations) for p, readings in by_place.items()]

    informed = [_informed(fit, cells) for fit, cells in zip(fits, searches, strict=True)]
    rest = [record.with_sets(sets) for record, sets in zip(informed, others, strict=True)]
    beside = sense_blindly(rest, [clock])
    fitted = {
        r: Fit.of_cells(observations[r], c, float(c.phases[np.argmax(c.evidence)]))
        for r, c in enumerate(searches)
        if c
    }
    return replace(beside, tones=tones + beside.tones, fits=beside.fits | fitted)
