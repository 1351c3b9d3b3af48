# SPDX-License-Identifier: GPL-3.0-or-later
"""A monitor's messages, written out by hand."""

BAND = 4.18e9, 4.82e9


def emission(id, frequency, start, stop=None, amplitude=0.01, width=0.0, ambiguous=False):
    return {
        "id": id,
        "frequency": frequency,
        "frequency_uncertainty": 2e6 if ambiguous else 3.0,
        "width": width,
        "amplitude": amplitude,
        "peak_amplitude": 2 * amplitude,
        "start": start,
        "stop": stop,
        "ambiguous": ambiguous,
        "mirror": None,
    }


def event(kind, time, facts):
    return {"event": kind, "time": time, **facts} | ({} if kind == "off" else {"stop": None})


def events_of(emissions):
    """Return each one's "on" and "off", as late as a monitor gives them and in that order."""
    made = [event("on", e["start"] + 0.3, e) for e in emissions]
    made += [event("off", max(e["stop"], e["start"] + 0.3) + 0.1, e) for e in emissions]
    return sorted(made, key=lambda message: message["time"])


def status(time, emitters=(), floor=(1e-4, 1e-3), overload=False, step=0):
    facts = {"time": time, "step": step, "emitters": list(emitters), "overload": overload}
    return facts | {"low": BAND[0], "high": BAND[1], "floor": list(floor)}
