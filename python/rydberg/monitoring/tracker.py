# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows every emitter from step to step."""

import collections
import math
from typing import Any

import numpy as np

from ..sensing.pulses.narrow import SIDE_OFFSET
from ..sensing.pulses.wide import FAINT, WideEmitter
from ..sensing.pulses.wide_average import GATE
from .narrow_tracks import AmbiguousTrack, PlacedTrack
from .placement import LEAST_LIKENESS, place
from .setup_check import SetupCheck
from .steps import Sighting, Step
from .tracks import Band, Track
from .wide_track import WideTrack

# In cycles: how long a sighting serves as evidence, and how long it may stay unexplained before it
# is reported as ambiguous
_MEMORY, _PATIENCE = 2.4, 1.5
# These bound the work of a step: the sightings that it tries to place, and those that it reports as
# ambiguous. More of the second are an overload.
_MOST_SEEDS, _MOST_AMBIGUOUS = 8, 8
# An ambiguous emitter may be hidden in so many steps in a row.
_AMBIGUOUS_GAP = 3
# A comb line leaves up to this SNR when it is taken out.
_COMB_LEFTOVER = 1000
# A signature teaches the response from this SNR on, and once that is known in one step of so many.
_TEACHING_SNR, _TEACHING_INTERVAL = 300, 16
# A track at a multiple of the sample rate from another, with under this share of its level, is
# that one's alias.
_ALIAS_SHARE, _MOST_ALIAS_ORDER = 0.03, 6


def _is_debris(seen: Sighting) -> bool:
    """Tell whether a sighting is what something stronger has left.

    A weak one across a comb line is that line's. Others are, if they fit no emitter and are beside
    a placed one, far under the strongest, or at the FMLO's change of step.
    """
    if seen.residue < seen.spread / 2 and seen.snr < _COMB_LEFTOVER:
        return True
    is_faint = seen.snr < FAINT * max(other.snr for other in seen.step.sightings)
    is_faint &= not (seen.is_short and seen.is_blended)  # a null bends a burst's signature
    is_at_edge = seen.is_short and not seen.is_burst
    is_beside = seen.touches_placed and not seen.is_short
    return (is_faint or is_at_edge or is_beside) and not seen.timing.is_good


class Tracker:
    """Keeps the tracks of the emitters that are on."""

    def __init__(self, band: Band, sample_rate: float, check: SetupCheck) -> None:
        self._band, self._sample_rate, self._check = band, sample_rate, check
        self._patience = max(round(_PATIENCE * band.settings), 6)
        memory = max(round(_MEMORY * band.settings), self._patience + 3)
        self._history: collections.deque[Step] = collections.deque(maxlen=memory)
        self._known: dict[int, list[tuple[Sighting, float]]] = {}  # placed sightings, by step
        self._placed: list[PlacedTrack] = []
        self._ambiguous: list[AmbiguousTrack] = []
        self._wide: list[WideTrack] = []
        self._ended: list[Track] = []
        self.flooded: Step | None = None
        """A step that had more sightings than can be reported, if the last call met one."""

    def on(self) -> list[Track]:
        """Return the tracks that have not ended."""
        return [*self._placed, *self._ambiguous, *self._wide]

    def take_ended(self) -> list[Track]:
        """Return the tracks that have ended since the last call."""
        ended, self._ended = self._ended, []
        return ended

    def _end(self, tracks: list[Any], track: Track) -> None:
        tracks.remove(track)
        self._ended.append(track)

    def _sight(self, track: PlacedTrack, seen: Sighting) -> None:
        track.add(seen)
        if not track.is_artefact:
            self._known[seen.step.number].append((seen, track.frequency - self._band.center))

    def _follow(self, step: Step) -> None:
        missed = []
        for track in list(self._placed):
            seen = track.find(step)
            self._check.note_chance(step, bool(seen))
            if not seen:
                missed.append(track)
            elif track.has_paused(seen):  # one sighting does not prove that it is back
                self._end(self._placed, track)
            else:
                self._sight(track, seen)
        for track in missed:
            if track.miss(step):
                self._end(self._placed, track)
        for track in self._placed if step.unexplained() else ():
            track.explain_parts(step)

    def _is_alias(self, track: PlacedTrack) -> bool:
        for other in self._placed:
            apart = abs(track.frequency - other.frequency)
            near = 1e-4 * apart + (track.width + other.width) / 4 + 100
            is_weak = track.level < _ALIAS_SHARE * other.level
            order = round(apart / self._sample_rate)
            if (
                is_weak
                and 0 < order <= _MOST_ALIAS_ORDER
                and abs(apart - order * self._sample_rate) < near
            ):
                return True
        return False

    def _begin(self, frequency: float, seed: Sighting) -> None:
        """Start a track with a sighting that has been placed, and those that led up to it."""
        track, found, misses = PlacedTrack(self._band, frequency, seed), [seed], 0
        for step in list(self._history)[-2::-1]:
            if misses >= (1 if found[-1].begins_within else track.allowed_misses(step)):
                break
            if seen := track.find(step):
                if seen.ends_within and found[-1].begins_within:
                    break
                found.append(seen)
                misses = 0
            else:
                misses += not track.is_hidden(step)
        track.start = found[-1].on_since
        # It takes the place of the ambiguous entry that it may have had.
        earlier = next((seen.track for seen in found if seen.track in self._ambiguous), None)
        for seen in reversed(found):
            self._sight(track, seen)
        for step in self._history:
            if step.number >= found[-1].step.number - (not found[-1].begins_within):
                track.explain_parts(step)
        track.is_artefact = self._is_alias(track)
        began_unseen = found[-1].step.number <= self._history[0].number + _AMBIGUOUS_GAP
        is_same = earlier and (began_unseen or earlier.start > track.start - 2 / seed.step.bin)
        if earlier and is_same and not track.is_artefact:
            self._ambiguous.remove(earlier)
            track.id, track.start = earlier.id, min(track.start, earlier.start)
        self._placed.append(track)
        if seed.snr > _TEACHING_SNR and not (seed.is_blended or track.is_artefact):
            timer = self._band.timer
            cell = np.abs(timer.cells - abs(frequency - self._band.center)).argmin()
            self._check.note_timing(float(seed.timing.likelihood[cell]))

    def _place(self, step: Step) -> None:
        band, seeds, earlier = self._band, step.unexplained(), list(self._history)[:-1]
        # Each gets its turn, however many there are.
        first = step.number * _MOST_SEEDS % len(seeds) if len(seeds) > _MOST_SEEDS else 0
        for seed in (seeds[first:] + seeds[:first])[:_MOST_SEEDS]:
            if seed.is_explained:
                continue
            frequency = place(seed, earlier, band.center, band.sweep.edge, band.settings)
            if frequency is not None:
                self._begin(frequency, seed)

    def _highest_at(self, step: Step) -> float | None:
        """Return the angle at which the LO was highest, if a placed emitter shows that."""
        least = SIDE_OFFSET * self._band.sweep.deviation
        known = [
            (seen, offset)
            for seen, offset in self._known[step.number]
            if abs(offset) > least and not seen.is_blended and seen.snr > _TEACHING_SNR
        ]
        if not known or not self._band.sweep.has_two_pulses:
            return None
        seen, offset = max(known, key=lambda pair: pair[0].snr)
        return self._band.timer.phase_of(seen.signature, offset)

    def _report_ambiguous(self, step: Step) -> None:
        """Give up on placing a step's sightings, and join them to those of the steps before."""
        left = step.unexplained()
        if len(left) > _MOST_AMBIGUOUS:
            self.flooded, left = step, []
        left = [seen for seen in left if not _is_debris(seen)]
        highest_at = self._highest_at(step) if left else None
        for seen in left:
            scores = [track.likeness(seen) for track in self._ambiguous]
            if max(scores, default=0) > LEAST_LIKENESS:
                track = self._ambiguous[scores.index(max(scores))]
            else:
                self._ambiguous.append(track := AmbiguousTrack(self._band, seen.on_since))
            track.add(seen, highest_at)
        for track in list(self._ambiguous):
            if step.number - track.last_step > (0 if track.has_ended else _AMBIGUOUS_GAP):
                self._end(self._ambiguous, track)

    def _follow_wide(self, step: Step, looks: list[WideEmitter]) -> None:
        sweep = self._band.sweep
        least = FAINT * sum(seen.level for seen in step.sightings) if looks else 0
        looks = [look for look in looks if look.power > least]
        highest_at = self._highest_at(step) if looks else None
        for look in looks:
            free = [track for track in self._wide if track.last_step < step.number]
            offset = float(sweep.offset_at(look.theta))
            track = min(free, key=lambda track: abs(track.average.offset - offset), default=None)
            gate = (GATE + 3 * math.sqrt(look.theta_variance)) * sweep.deviation
            is_doubtful = track and not (
                look.is_good and track.average.fits and sweep.has_two_pulses
            )
            if not track or (abs(track.average.offset - offset) > gate and not is_doubtful):
                self._wide.append(track := WideTrack(self._band, step))
            track.add(step, look, highest_at)
        for track in list(self._wide):
            if step.number - track.last_step > (self._band.settings if track.looks > 1 else 1):
                self._end(self._wide, track)

    def _teach(self, step: Step, is_known: bool) -> None:
        if is_known and step.number % _TEACHING_INTERVAL:
            return
        strong = [
            s for s in step.sightings if s.snr > _TEACHING_SNR and not s.is_blended and s.duty > 0.5
        ]
        if strong and step.is_clear and self._band.sweep.has_two_pulses:
            seen = strong[(step.number + step.number // _TEACHING_INTERVAL) % len(strong)]
            offset = next((offset for one, offset in self._known[step.number] if one is seen), None)
            self._band.timer.learn(seen.signature, seen.timing, offset)

    def advance(self, step: Step, wide: list[WideEmitter], knows_response: bool) -> None:
        """Take the next step, with its looks at wide emitters."""
        self._history.append(step)
        self._known = {one.number: self._known.get(one.number, []) for one in self._history}
        self.flooded = None
        self._follow(step)
        self._teach(step, knows_response)
        if step.is_clear:
            self._place(step)
        self._follow_wide(step, wide)
        if len(self._history) > self._patience:
            self._report_ambiguous(self._history[-1 - self._patience])

    def finish(self) -> None:
        """End every track, since the stream has ended."""
        for step in list(self._history)[-self._patience :]:
            self._report_ambiguous(step)
        self._ended += [*self._placed, *self._ambiguous, *self._wide]
        self._placed, self._ambiguous, self._wide = [], [], []
        self._history.clear()
