// SPDX-License-Identifier: GPL-3.0-or-later
#include "ladder_equation.h"

#include "dsp/core/checks.h"
#include <Eigen/Core>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

using operator3 = Eigen::Matrix3cd;
using state = std::array<double, ladder_equation::states>;

enum level { g, e, r };

operator3 jump(level to, level from)
{
    operator3 result = operator3::Zero();
    result(to, from) = 1;
    return result;
}

operator3 density_of(const state& x, double trace)
{
    const cdouble ge(x[1], x[0]);
    const cdouble er(x[3], x[2]);
    const cdouble gr(x[5], x[4]);
    return operator3{ { trace - x[6] - x[7], ge, gr },
                      { std::conj(ge), x[6], er },
                      { std::conj(gr), std::conj(er), x[7] } };
}

state state_of(const operator3& rho)
{
    return { rho(g, e).imag(), rho(g, e).real(), rho(e, r).imag(), rho(e, r).real(),
             rho(g, r).imag(), rho(g, r).real(), rho(e, e).real(), rho(r, r).real() };
}

//! The matrix of a linear map of density matrices.
template <class Map>
ladder_equation::matrix matrix_of(const Map& map)
{
    ladder_equation::matrix result{};
    for (int column = 0; column <= ladder_equation::states; ++column) {
        const bool constant = column == ladder_equation::states;
        state x{};
        if (!constant) {
            x[column] = 1;
        }
        const state change = state_of(map(density_of(x, constant ? 1 : 0)));
        for (int row = 0; row < ladder_equation::states; ++row) {
            result[row][column] = change[row];
        }
    }
    return result;
}

operator3 coherent(const operator3& hertz, const operator3& rho)
{
    return cdouble(0, -two_pi) * (hertz * rho - rho * hertz);
}

operator3 decay(level to, level from, const operator3& rho)
{
    const operator3 source = jump(from, from);
    return jump(to, to) * rho(from, from) - (source * rho + rho * source) / 2;
}

operator3 drift_of(const ladder& atoms, const operator3& rho)
{
    const operator3 hamiltonian = atoms.probe_rabi / 2 * (jump(g, e) + jump(e, g)) +
                                  atoms.coupling_rabi / 2 * (jump(e, r) + jump(r, e)) -
                                  atoms.probe_detuning * jump(e, e) -
                                  (atoms.probe_detuning + atoms.coupling_detuning) * jump(r, r);
    return coherent(hamiltonian, rho) + two_pi * atoms.intermediate_linewidth * decay(g, e, rho) +
           atoms.rydberg_decay_rate * decay(e, r, rho) +
           atoms.transit_rate * (jump(g, g) * rho.trace() - rho);
}

/*!
 * The probe excites a narrow slice of the velocities, which a uniform or Gauss-Hermite grid
 * steps over. This one, v = centre + scale·sinh(u), is dense there and thins out from it.
 */
void choose_classes(ladder_equation& equation, const ladder& atoms)
{
    // A detuned probe picks out atoms in the distribution's tail, however few they are.
    const double speed = equation.probable_speed;
    const double resonant = atoms.probe_detuning * atoms.probe_wavelength;
    const double edge = std::clamp(std::abs(resonant) + speed, 2.5 * speed, 6 * speed);
    const double centre = std::clamp(resonant, -edge, edge);
    const double width = std::hypot(atoms.intermediate_linewidth, atoms.probe_rabi / 2);
    const double scale = width * atoms.probe_wavelength;
    const double first = std::asinh((-edge - centre) / scale);
    const double step = (std::asinh((edge - centre) / scale) - first) / atoms.velocity_classes;

    equation.velocities.resize(atoms.velocity_classes);
    equation.weights.resize(atoms.velocity_classes);
    for (int k = 0; k < atoms.velocity_classes; ++k) {
        const double u = first + (k + 0.5) * step;
        const double velocity = centre + scale * std::sinh(u);
        equation.velocities[k] = velocity;
        equation.weights[k] =
            std::cosh(u) * std::exp(-std::pow(velocity / equation.probable_speed, 2));
    }
    const double total = std::accumulate(equation.weights.begin(), equation.weights.end(), 0.0);
    for (double& weight : equation.weights) {
        weight /= total;
    }
}

void require_laser(std::string_view name, double hertz, double low)
{
    require(hertz >= low && hertz <= 1e11, name, " must be from ", low, " to 1e11 Hz, not ", hertz);
}

} // namespace

void ladder::check() const
{
    require_laser("probe_rabi", probe_rabi, 0);
    require_laser("coupling_rabi", coupling_rabi, 0);
    require_laser("probe_detuning", probe_detuning, -1e11);
    require_laser("coupling_detuning", coupling_detuning, -1e11);
    require_laser("intermediate_linewidth", intermediate_linewidth, 100);
    require_within("rydberg_decay_rate", rydberg_decay_rate, 0, 1e11);
    require_within("transit_rate", transit_rate, 0, 1e11);
    require(dephasing_rate() >= 10, "rydberg_decay_rate and transit_rate are ", rydberg_decay_rate,
            " and ", transit_rate, ", so the atoms would never settle; both are in 1/s");
    require_within("velocity_classes", velocity_classes, 1, 4096);
    require_within("temperature (K)", temperature, 1e-9, 2000);
    require_within("atomic_mass (u)", atomic_mass, 1, 300);
    require_within("probe_wavelength (m)", probe_wavelength, 1e-7, 1e-4);
    require_within("coupling_wavelength (m)", coupling_wavelength, 1e-7, 1e-4);
}

ladder_equation::ladder_equation(const ladder& atoms)
{
    atoms.check();
    // The two beams run against each other.
    const operator3 doppler =
        (jump(e, e) + jump(r, r)) / atoms.probe_wavelength - jump(r, r) / atoms.coupling_wavelength;
    drift = matrix_of([&](const operator3& rho) { return drift_of(atoms, rho); });
    per_hertz = matrix_of([](const operator3& rho) { return coherent(jump(r, r), rho); });
    per_velocity = matrix_of([&](const operator3& rho) { return coherent(doppler, rho); });
    if (atoms.velocity_classes > 1) {
        constexpr double boltzmann_per_dalton = 8314.462618; // (m/s)²/K
        probable_speed =
            std::sqrt(2 * boltzmann_per_dalton * atoms.temperature / atoms.atomic_mass);
        choose_classes(*this, atoms);
    }
}

} // namespace gr::rydberg::dsp
