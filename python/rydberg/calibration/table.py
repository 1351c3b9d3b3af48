# SPDX-License-Identifier: GPL-3.0-or-later
"""A Calibration in words: what was measured, and what to do about it."""

import textwrap

from ..common.arrays import Z95
from ..common.units import hertz, significant
from .estimates import Estimates, Measurements
from .ripple import FEWEST_TONES

_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth"}
# The speed of a wave in PTFE cable, in m/s
_CABLE = 2.1e8
# Half the 1 % to which generators are specified. More distortion than this is worth advice.
_MUCH_DISTORTION = 0.005
# The link loses over 1 dB from this linewidth on, in Hz.
_WIDE_LINE = 0.03
# A linewidth in Hz and a relative wander that are too small to be worth printing
_NEGLIGIBLE_LINEWIDTH, _NEGLIGIBLE_WANDER = 1e-4, 1e-6


def _per_cent(ratio: float) -> str:
    return f"{significant(100 * ratio, 2):g} %"


def _deviation(made: Estimates, measured: Measurements) -> str:
    found, stated = made.setup.fmlo.deviation, measured.stated.fmlo.deviation
    spread = hertz(significant(Z95 * made.deviation_uncertainty, 2))
    side = "over" if found > stated else "under"
    return (
        f"{hertz(found)} ± {spread} (95 %), {_per_cent(abs(found / stated - 1))} {side} the setup's"
    )


def _distortion(made: Estimates) -> str:
    if not made.distortion:
        return "not measured: that takes tones well inside the comb, with four replicas or more"
    stored = {term.order for term in made.setup.fmlo.harmonics}
    shown = [
        f"{_ORDINALS[int(term['order'])]} harmonic {_per_cent(term['amplitude'])} ± "
        + _per_cent(significant(Z95 * term["uncertainty"], 1))
        for term in made.distortion
        if term["order"] in stored
    ]
    limit = max(term["amplitude"] + 2 * term["uncertainty"] for term in made.distortion[:2])
    hint = "; more or stronger tones, or longer records, would show less"
    unseen = f"none seen, so no harmonic is over {_per_cent(limit)}"
    return ", ".join(shown) or unseen + hint * (limit > _MUCH_DISTORTION)


def _response(made: Estimates) -> str:
    atoms = made.setup.atoms
    shape = f"a pole at {hertz(atoms.bandwidth)}"
    if atoms.response:
        shape = "a table of gain and phase"
        shape += f", 3 dB down at {hertz(atoms.bandwidth)}" * (made.model == "timing")
    pole = made.setup.detector.bandwidth
    beside = f", beside the detector's stated pole at {hertz(pole)}" if pole else ""
    return f"{shape}, gain {atoms.stark[0]:.4g}{beside}"


def _ripple(made: Estimates) -> str:
    if made.ripple_db is None:
        is_seen = made.model == "comb" and made.tones >= FEWEST_TONES
        return "none seen" if is_seen else "not measured: that takes five tones or more"
    depth = f"{made.ripple_db:.1f} dB from peak to peak"
    if made.echo_delay:
        return f"{depth}, from an echo after {made.echo_delay * 1e9:.3g} ns"
    if made.setup.sense.ripple:
        return f"{depth}, as far as these tones show it"
    return "none seen, but these tones may be too far apart to show one"


def _steadiness(made: Estimates) -> str:
    if made.linewidth is None:
        return "not measured"
    is_wide = made.linewidth > _NEGLIGIBLE_LINEWIDTH
    parts = [f"linewidth about {significant(made.linewidth, 1):g} Hz"] if is_wide else []
    for name, value in (("deviation", made.deviation_wander), ("gain", made.gain_noise)):
        if value and value > _NEGLIGIBLE_WANDER:
            parts.append(f"{name} wanders {_per_cent(value)} rms")
    return ", ".join(parts) or "nothing moves by more than the noise"


def _advice(made: Estimates, measured: Measurements) -> list[str]:
    advice = []
    if made.model == "timing":
        advice.append(
            "This bench scrambles the phase between an emitter's two pulses, so one record cannot "
            "place an emitter. Take the five records of plan --sense."
        )
    if made.carrier_shift:
        advice.append(
            f"The carrier is {made.carrier_shift / 1e3:+.3f} kHz from its setting, which sense "
            "will allow for. One rate shows that only up to a multiple of that rate."
        )
    if any(term.amplitude > _MUCH_DISTORTION for term in made.setup.fmlo.harmonics):
        advice.append("The distortion is high. Lower the deviation, or the modulating level.")
    if made.echo_delay:
        advice.append(
            f"The echo fits two mismatches {significant(_CABLE * made.echo_delay / 2, 2):g} m of "
            "cable apart. An attenuator between them lowers it."
        )
    if (made.linewidth or 0) > _WIDE_LINE:
        advice.append("For narrower lines, lock the FMLO and the sources to one reference.")
    if "alias" in measured.set_aside:
        advice.append("The recorder aliases. A low-pass at 0.4 of its sample rate would stop that.")
    if "hum" in measured.set_aside:
        advice.append("There is mains hum. Look for a ground loop at the photodetector.")
    return advice


def calibration_text(made: Estimates, measured: Measurements) -> str:
    """Return a line for each thing measured, and then the advice."""
    detector, rows = made.setup.detector, {}
    if made.setup.fmlo.deviation:
        rows = {"deviation": _deviation(made, measured), "distortion": _distortion(made)}
    rows["response"] = _response(made)
    if made.setup.fmlo.deviation:
        rows |= {"ripple": _ripple(made), "steadiness": _steadiness(made)}
        rows["clock"] = f"{detector.clock_error * 1e6:+.2f} ppm"
    rows["noise"] = f"{detector.noise:g} rms, 1/f corner {hertz(detector.flicker_corner)}"
    lines = [f"{name:<11} {text}" for name, text in rows.items()]
    advice = [textwrap.fill(f"- {a}", 100, subsequent_indent="  ") for a in _advice(made, measured)]
    return "\n".join([*lines, *[""] * bool(advice), *advice])
