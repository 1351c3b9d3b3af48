# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a calibration: the response, the sweep, the ripple, and the bench against time."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..atoms.if_path import if_gain
from ..atoms.series import series_setup
from ..common.units import hertz
from ..setups.derived import comb_of
from .estimates import Estimates, Measurements

_DOTS = {"linestyle": "", "marker": ".", "color": "tab:orange", "markersize": 4}
_STATED = {"color": "tab:gray", "linestyle": "--", "linewidth": 1}


def _draw_response(gain: Axes, phase: Axes, made: Estimates, measured: Measurements) -> None:
    ifs = np.linspace(0, 0.4 * made.setup.sample_rate, 800)[1:]
    found, stated = if_gain(made.setup, ifs), if_gain(series_setup(measured.stated), ifs)
    for axes, part in ((gain, np.real), (phase, np.imag)):
        scale = 20 / np.log(10) if axes is gain else 180 / np.pi
        curves = [np.log(np.abs(h)) + 1j * np.unwrap(np.angle(h)) for h in (found, stated)]
        axes.plot(ifs / 1e3, scale * part(curves[0]), label="measured")
        axes.plot(ifs / 1e3, scale * part(curves[1]), label="the setup's", **_STATED)
        if len(measured.ifs):
            dots = np.interp(measured.ifs, ifs, curves[0]) + np.log(measured.responses)
            axes.plot(measured.ifs / 1e3, scale * part(dots), label="replicas", zorder=1, **_DOTS)
    gain.set(title="Response", xlabel="IF (kHz)", ylabel="Gain (dB)")
    phase.set(title="Its phase, but for a delay", xlabel="IF (kHz)", ylabel="Phase (degrees)")
    gain.legend(fontsize="small")


def _draw_sweep(axes: Axes, made: Estimates, measured: Measurements) -> None:
    found, angles = comb_of(made.setup), np.linspace(0, 2 * np.pi, 400)[1:-1]
    plain = replace(comb_of(measured.stated), harmonics=())
    ideal = plain.deviation * plain.shape(angles)
    error = found.deviation * found.shape(angles) - ideal
    scaled = ideal * (found.deviation / plain.deviation - 1)
    axes.plot(np.degrees(angles), error / 1e6, label="in all")
    axes.plot(np.degrees(angles), scaled / 1e6, label="from the deviation alone", **_STATED)
    axes.set(title=f"The sweep's departure from the stated {plain.sweep}", ylabel="MHz")
    axes.set(xlabel="Modulation angle (degrees)", xticks=range(0, 361, 90))
    axes.legend(fontsize="small")


def _draw_ripple(axes: Axes, made: Estimates, measured: Measurements) -> None:
    center, points = made.setup.fmlo.center, made.setup.sense.ripple
    at = np.array([point.frequency for point in points] or measured.frequencies)
    curve = 20 * np.log10([point.gain for point in points]) if points else 0 * at
    levels = 20 * np.log10(measured.levels)
    levels -= np.median(levels - np.interp(measured.frequencies, at, curve))
    axes.plot((at - center) / 1e6, curve, label="corrected for")
    axes.plot((measured.frequencies - center) / 1e6, levels, label="tones", **_DOTS)
    axes.set(title="Ripple", xlabel=f"Offset from {hertz(center)} (MHz)", ylabel="Gain (dB)")
    axes.legend(fontsize="small")


def _draw_histories(phase: Axes, deviation: Axes, made: Estimates, measured: Measurements) -> None:
    is_shown = made.deviation_wander is not None
    for number, history in enumerate(measured.histories, 1):
        phase.plot(history.times, history.phase, linewidth=1, label=f"record {number}")
        moves = history.deviation if is_shown else history.gain
        deviation.plot(history.times, 100 * moves, linewidth=1)
    phase.set(title="The LO's phase against the tones'", xlabel="Time (s)", ylabel="rad")
    what = "deviation" if is_shown else "gain"
    deviation.set(title=f"The {what} against its mean", xlabel="Time (s)", ylabel="%")
    phase.legend(fontsize="small", ncols=3)


def calibration_figure(made: Estimates, measured: Measurements) -> Figure:
    """Draw the response, and below it whatever else the tones show."""
    rows = 3 if measured.histories and made.setup.fmlo.deviation else 1
    figure = Figure(figsize=(12, 3.2 * rows), layout="constrained")
    panels = figure.subplots(rows, 2).ravel()
    _draw_response(panels[0], panels[1], made, measured)
    if rows > 1:
        _draw_sweep(panels[2], made, measured)
        _draw_ripple(panels[3], made, measured)
        _draw_histories(panels[4], panels[5], made, measured)
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure
