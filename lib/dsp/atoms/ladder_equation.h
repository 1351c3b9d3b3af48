// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <array>
#include <vector>

namespace gr::rydberg::dsp {

//! A three-level ladder in a vapour. eit_ladder.h gives the equation and the units.
struct ladder {
    double probe_rabi;
    double coupling_rabi;
    double probe_detuning;
    double coupling_detuning;
    double intermediate_linewidth;
    double rydberg_decay_rate;
    double transit_rate;
    int velocity_classes;
    double temperature;
    double atomic_mass;
    double probe_wavelength;
    double coupling_wavelength;

    void check() const;

    //! The least rate, in 1/s, at which a coherence of the Rydberg level decays.
    double dephasing_rate() const { return transit_rate + rydberg_decay_rate / 2; }
};

/*!
 * The master equation, as dx/dt = (drift + shift·per_hertz + velocity·per_velocity)·(x, 1).
 *
 * x holds Im ρ_ge, Re ρ_ge, Im ρ_er, Re ρ_er, Im ρ_gr, Re ρ_gr, ρ_ee and ρ_rr. The trace
 * gives ρ_gg, which is why there is a constant column. Velocities are along the probe, in m/s.
 */
struct ladder_equation {
    static constexpr int states = 8;
    using matrix = std::array<std::array<double, states + 1>, states>;

    //! Refuses a ladder that makes no physical sense.
    explicit ladder_equation(const ladder& atoms);

    matrix drift;
    matrix per_hertz;
    matrix per_velocity;
    double probable_speed = 0;           //!< 0 for atoms at rest
    std::vector<double> velocities{ 0 }; //!< of the classes
    std::vector<double> weights{ 1 };    //!< each class's share of the atoms
};

} // namespace gr::rydberg::dsp
