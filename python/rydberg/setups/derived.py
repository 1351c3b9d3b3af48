# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a setup: its comb, its steps, and the defaults of what it leaves out."""

import cmath
from collections.abc import Sequence
from dataclasses import replace

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model.comb import Comb
from .link import Link
from .schema import Bench, Fmlo, Harmonic, Ladder, Setup, Tone

_DEFAULT_FIELD = 10.0  # V/m


def modulation_text(fmlo: Fmlo) -> str:
    """Say in a few words how the LO is modulated."""
    rate = f", rate {hertz(fmlo.rate)}" if fmlo.stated_rate else ""
    if fmlo.steps:
        rate = f", {len(fmlo.steps)} steps of {fmlo.dwell * 1e3:g} ms"
    sweep = f", {fmlo.sweep} sweep" if fmlo.deviation and fmlo.sweep != "sine" else ""
    return f"deviation {hertz(fmlo.deviation)}{rate}{sweep}"


def harmonic_gains(terms: Sequence[Harmonic]) -> tuple[complex, ...]:
    """Return the terms as a Comb takes them: summed, with one complex number for each order."""
    gains = [0j] * (max((term.order for term in terms if term.amplitude), default=1) - 1)
    for term in terms:
        if term.amplitude:
            gains[term.order - 2] += cmath.rect(term.amplitude, term.phase)
    return tuple(gains)


def recentred(setup: Setup, center: float) -> Setup:
    """Return a setup with another centre, whose tones and grid keep their radio frequencies."""
    moved = setup.fmlo.center - center
    tones = tuple(
        replace(tone, offset=tone.offset + moved, hops=tuple(hop + moved for hop in tone.hops))
        for tone in setup.tones
    )
    return replace(
        setup,
        fmlo=replace(setup.fmlo, center=center),
        tones=tones,
        sense=replace(setup.sense, grid=tuple(offset + moved for offset in setup.sense.grid)),
    )


def comb_of(setup: Setup) -> Comb:
    """Return the LO at the atoms, as the setup states it."""
    fmlo, harmonics = setup.fmlo, harmonic_gains(setup.fmlo.harmonics)
    return Comb(fmlo.deviation, fmlo.rate, fmlo.sweep, harmonics, setup.atoms.fm_to_am)


def step_combs(fmlo: Fmlo, comb: Comb) -> list[tuple[float, Comb]]:
    """Return each step's offset from the centre, with the comb at its rate; with no steps, one."""
    held = [(step.center - fmlo.center, replace(comb, rate=step.rate)) for step in fmlo.steps]
    return held or [(0.0, comb)]


def unstepped(setup: Setup) -> Setup:
    """Return the setup for a job that needs the FMLO to hold one setting."""
    if setup.fmlo.steps:
        raise RydbergError(
            "the setup's FMLO steps, and this needs one that holds a single setting; use monitor, "
            "or clear fmlo.steps if the FMLO does not step, as with --set fmlo.steps=null"
        )
    return setup


def link_of(setup: Setup) -> Link:
    """Return the link section, which the caller cannot do without."""
    if setup.link is None:
        raise RydbergError(
            "the setup has no link section; add one, such as 'link: {carriers: [1.025 MHz]}'"
        )
    return setup.link


def bench_of(setup: Setup) -> Bench:
    """Return the bench section, or a perfect bench."""
    return setup.bench or Bench()


def ladder_of(setup: Setup) -> Ladder | None:
    """Return the ladder, if that is the setup's atomic model."""
    if setup.atoms.model is None:
        return setup.ladder
    return (setup.ladder or Ladder()) if setup.atoms.model == "ladder" else None


def lo_field(setup: Setup) -> float:
    """Return the LO's peak field in V/m, which is the unit of every amplitude."""
    return setup.fmlo.field or _DEFAULT_FIELD


def tone_amplitude(setup: Setup, tone: Tone) -> float:
    """Return a tone's amplitude in units of the LO's, however it was given."""
    return (tone.amplitude or 0.0) if tone.field is None else tone.field / lo_field(setup)
