# SPDX-License-Identifier: GPL-3.0-or-later
"""One record's fit to known offsets, of which several may share an IF."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Complexes, Gains, Integers, Reals, nearest, squared
from ...common.errors import RydbergError, warn
from ...common.units import hertz
from ..measure.line_fit import LineFit
from ..measure.observation import Observation
from ..measure.reduced import MAX_SETS
from ..measure.replica_sets import ReplicaSets
from ..measure.spectrum import LOBE_BINS
from .alignment import PHASE_TOLERANCE
from .candidates import PRUNING_DEPTH, Weighted, candidates_of, outermost, signatures
from .comb_search import Cells, first_betas, search
from .detection import POOR_FIT
from .placement import warn_of_phase

# Bounds the cost of choosing among the offsets on one IF.
MOST_SHARERS = 256
# Up to this many offsets on one IF are fitted all at once.
FEW = 3
# Lines closer than this, in bins, have a correlation of over 0.93, so only signatures part them.
_SAME_BINS = 0.2
# The search for deviation and phase takes at most so many nodes, offsets and cells.
_MOST_NODES, _MOST_MEMBERS, _MOST_CELLS = 16, 128, 40_000
# Cells further apart than this, in rad of phase or in beta, belong to separate peaks.
_PEAK_PHASE, _PEAK_BETA = 0.5, 1


@dataclass(frozen=True)
class Node:
    """The offsets, by their places in the grid, that share a set."""

    members: Integers
    replicas: ReplicaSets
    mirror: int | None
    """On a comb line replica k is also replica -k's mirror, and halfway between two, (1 - k)'s."""
    is_measured: bool
    """Whether the set's residue was measured, or taken from the grid."""


class GridFit:
    """The nodes of a grid in one record, and the deviation and the phase that fit them."""

    def __init__(self, observation: Observation, offsets: Reals, clock: str) -> None:
        self.observation = observation
        self.rate = observation.true_rate(clock)
        self.sides, self.lines, self.residues = candidates_of(offsets, self.rate)
        self._steps = observation.steps
        last = outermost(observation)
        self._margin = last + int(np.abs(self._steps).max())
        self.inside = np.abs(self.lines) <= last
        self.nodes, self.others = self._measure(self._groups())

    def _groups(self) -> list[Integers]:
        """Group the offsets that the record cannot part by frequency."""
        spectrum, places = self.observation.spectrum, np.flatnonzero(self.inside)
        places = places[np.argsort(self.residues[places])]
        # Whatever is within a bin of a comb line cannot be parted from it.
        residues = np.where(self.residues[places] < spectrum.bin, 0, self.residues[places])
        starts = [0]
        while starts[-1] < len(places):
            limit = residues[starts[-1]] + _SAME_BINS * spectrum.bin
            starts.append(int(np.searchsorted(residues, limit, "right")))
        groups = np.split(places, starts[1:-1]) if len(places) else []
        if max(map(len, groups), default=0) > MOST_SHARERS:
            raise RydbergError(
                f"{self.observation.name}: over {MOST_SHARERS} offsets of sense.grid share one IF, "
                "which is too many to tell apart; change fmlo.rate, or leave out the grid"
            )
        return groups

    def _measure(self, groups: list[Integers]) -> tuple[list[Node], ReplicaSets]:
        """Return the nodes, and the record's sets that are not on the grid."""
        observation, found = self.observation, self.observation.sets
        if not groups:
            return [], found
        bin_ = observation.spectrum.bin
        at = np.array([self.residues[g].mean() for g in groups]) * (observation.rate / self.rate)
        drift = observation.prior.drift + bin_ + 4 * found.uncertainties + found.widths / 2
        distances = np.abs(found.residues - at[nearest(at, found.residues)])
        on_grid = distances < drift
        # A set is a group's own if no other group is near enough to have pulled it aside.
        radius = drift + LOBE_BINS * bin_
        first, end = (np.searchsorted(at, found.residues + s * radius) for s in (-1, 1))
        owned = {
            first[i]: i for i in np.argsort(found.snr) if on_grid[i] and end[i] == first[i] + 1
        }
        on_grid &= (end > first + 1) | np.isin(np.arange(len(found)), list(owned.values()))
        kept = np.arange(len(groups))
        if len(groups) > MAX_SETS:
            near = [np.arange(first[i], end[i]) for i in np.flatnonzero(on_grid)]
            kept = np.unique(np.concatenate([[], *near])).astype(int)[: 2 * MAX_SETS]
        if (np.diff(at[kept]) < bin_).any():
            warn(
                f"{observation.name}: it is too short to resolve IFs of sense.grid that are "
                f"{hertz(np.diff(at[kept]).min())} apart, so their amplitudes are uncertain"
            )

        mirrors = {g: 0 for g in kept if at[g] < bin_}
        mirrors |= {g: 1 for g in kept if observation.rate / 2 - at[g] < _SAME_BINS * bin_}
        owned = {g: i for g, i in owned.items() if g not in mirrors}
        at[list(owned)] = found.residues[list(owned.values())]
        at[[g for g in mirrors if mirrors[g]]] = observation.rate / 2
        free = [g for g in kept if mirrors.get(g) != 0]
        others = found[~on_grid]
        residues = np.append(at[free], others.residues[others.widths == 0])
        fit = LineFit(observation.spectrum, observation.rate, self._steps, residues)
        tones, rows = observation.equalised(fit.tones()), {g: row for row, g in enumerate(free)}

        def replicas(g: int) -> ReplicaSets:
            if g in owned and found.widths[owned[g]]:
                return found[owned[g] : owned[g] + 1]
            if g not in rows:
                return observation.equalised(fit.comb())
            made = tones[np.array([rows[g]])]
            made.uncertainties[0] = found.uncertainties[owned[g]] if g in owned else bin_
            return made

        return [Node(groups[g], replicas(g), mirrors.get(g), g in owned) for g in kept], others

    def gains(self, betas: Reals) -> Gains:
        """Return the comb's gains by line and index, which is what `shapes` takes."""
        return self.observation.comb.table(betas, np.arange(-self._margin, self._margin + 1)).T

    def shapes(self, table: Gains, members: Integers, steps: Integers) -> Gains:
        """Return the signatures at a phase of 0, by index, member and step."""
        made = signatures(table, self.sides[members], self.lines[members], steps)
        return np.asarray(made.transpose(2, 0, 1) * np.ones(len(steps)))

    def _explained(
        self, table: Gains, rows: Integers, node: Node, values: Complexes, weights: Reals
    ) -> Reals:
        """Return how much of a set each cell explains: by its few members, or the best two."""
        shapes = self.shapes(table, node.members, self._steps) * np.sqrt(weights)
        room = min(FEW, len(self._steps) // 3)
        if len(node.members) <= room:
            shapes = np.linalg.qr(shapes.transpose(0, 2, 1))[0].transpose(0, 2, 1)
        shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-300
        white = values * np.sqrt(weights)
        parts, explained = white[..., None], []
        if not np.iscomplexobj(shapes):  # real products are faster
            parts = np.stack([white.real, white.imag], axis=2)
        for piece in np.array_split(
            np.arange(len(rows)), len(rows) * len(node.members) // 50_000 + 1
        ):
            some = shapes[rows[piece]].conj()
            along = some @ parts[piece]
            gains = squared(along).sum(axis=2)
            if len(node.members) <= room:
                explained.append(gains.sum(axis=1))
                continue
            best = np.arange(len(piece)), np.argmax(gains, axis=1)
            overlap = some @ some[best][..., None].conj()
            rest = squared(along - overlap * along[best][:, None]) / (1 + 1e-9 - squared(overlap))
            explained.append(gains[best] + (room > 1) * rest.sum(axis=2).max(axis=1))
        return np.concatenate(explained)

    def search(self) -> Cells | None:
        """Return the indices and phases that fit, or None if no node holds a signal."""
        observation = self.observation
        # Noise gives n replicas a summed SNR of n, with a standard deviation of sqrt(n).
        level = len(self._steps) + 4 * np.sqrt(len(self._steps)) + 5
        nodes = [n for n in self.nodes if n.mirror is None and n.replicas.snr[0] > level]
        nodes.sort(key=lambda n: (len(n.members) > FEW, -n.replicas.snr[0]))
        members = np.cumsum([len(n.members) for n in nodes[:_MOST_NODES]])
        nodes = nodes[: max(1, int(np.sum(members <= _MOST_MEMBERS)))]
        if not nodes:
            return None
        sets = ReplicaSets.joined([node.replicas for node in nodes])

        def score(betas: Reals, phases: Reals, weighted: Weighted) -> tuple[Reals, Reals]:
            distinct, rows = np.unique(betas, return_inverse=True)
            table, phasors = self.gains(distinct), np.exp(1j * np.outer(phases, self._steps))
            explained = [
                self._explained(table, rows, node, node.replicas.values * phasors, weights)
                for node, weights in zip(nodes, weighted.weights, strict=True)
            ]
            misfits = np.maximum(weighted.energy[:, None] - explained, 0)
            return -np.minimum(misfits, weighted.worst[:, None]), misfits

        def around(phase: float, half_range: float) -> Cells:
            count = 2 * int(np.ceil(half_range * len(self._steps)))  # even, so mirrors tie exactly
            step = 2 * half_range / count
            phases = phase + step * (np.arange(count) - count // 2)
            error = observation.prior.max_deviation_error
            betas, phases = np.meshgrid(first_betas(observation.comb.beta, error), phases)
            return search(sets, score, betas.ravel(), phases.ravel(), step, _MOST_CELLS)

        if observation.stated_phase is None:
            return around(0, np.pi)
        cells = around(observation.stated_phase + observation.phase_advance(), PHASE_TOLERANCE)
        if cells.misfit > POOR_FIT:
            free = around(0, np.pi)
            if free.misfit < cells.misfit / 2:
                warn_of_phase(observation)
                return free
        return cells


def modes(cells: Cells, most: int) -> tuple[list[int], bool]:
    """Return the best cell of each separate peak, the highest first, and whether that is all."""
    left = np.argsort(-cells.evidence, kind="stable")
    left = left[cells.evidence[left] > cells.evidence.max() - PRUNING_DEPTH / 2]
    found: list[int] = []
    while len(left) and len(found) < most:
        angles = np.abs(np.angle(np.exp(1j * (cells.phases[left] - cells.phases[left[0]]))))
        found.append(int(left[0]))
        changes = np.abs(cells.betas[left] - cells.betas[left[0]])
        apart = (angles > _PEAK_PHASE) | (changes > _PEAK_BETA)
        left = left[apart]
        if len(found) == 1:  # the mirror image comes second, however many peaks there are
            left = left[np.argsort(angles[apart] <= _PEAK_PHASE, kind="stable")]
    return found, not len(left)
