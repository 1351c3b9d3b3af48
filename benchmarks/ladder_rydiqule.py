# SPDX-License-Identifier: GPL-3.0-or-later
"""Solve a waveform with rydiqule. ladder.py runs this in rydiqule's own environment."""

import json
import sys
import time
from typing import Any

import numpy as np
import rydiqule


def solve(job: dict[str, Any]) -> dict[str, Any]:
    """Return Im rho_ge at the end of each held sample, and the seconds that solving took."""
    # rydiqule counts in µs and in rad/µs.
    radians, step = 2 * np.pi * 1e-6, 1e6 / job["sample_rate"]
    atoms, shifts = job["atoms"], radians * np.array(job["shifts"])
    # Only a coupling may depend on time there, so the shift becomes the coupling laser's phase.
    detunings = shifts - shifts[0]
    phases = np.append(0, np.cumsum(detunings) * step)

    def phase_factor(t: float) -> Any:
        k = min(int(t / step), len(detunings) - 1)
        return np.exp(1j * (phases[k] + detunings[k] * (t - k * step)))

    sensor = rydiqule.Sensor(3)
    sensor.add_coupling((0, 1), rabi_frequency=radians * atoms["probe_rabi"], detuning=0)
    sensor.add_coupling(
        (1, 2),
        rabi_frequency=radians * atoms["coupling_rabi"],
        detuning=radians * atoms["coupling_detuning"] - shifts[0],
        time_dependence=phase_factor,
    )
    sensor.add_decoherence((1, 0), radians * atoms["intermediate_linewidth"])
    sensor.add_decoherence((2, 1), 1e-6 * atoms["rydberg_decay_rate"])
    sensor.add_transit_broadening(1e-6 * atoms["transit_rate"])

    times = []
    for _ in range(3):  # the first one compiles
        start = time.perf_counter()
        solution = rydiqule.solve_time(sensor, len(shifts) * step, len(shifts) + 1)
        times.append(time.perf_counter() - start)
    absorption = solution.rho_ij(1, 0).imag[1:]
    return {"version": rydiqule.__version__, "seconds": min(times), "out": absorption.tolist()}


if __name__ == "__main__":
    json.dump(solve(json.load(sys.stdin)), sys.stdout)
