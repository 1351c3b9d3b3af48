// SPDX-License-Identifier: GPL-3.0-or-later
#include "propagator_table.h"

#include "dsp/core/checks.h"
#include "dsp/core/parallel.h"
#include <Eigen/LU>
#include <unsupported/Eigen/MatrixFunctions>

namespace gr::rydberg::dsp {

namespace {

constexpr int states = ladder_equation::states;
constexpr int one = states;     // the place of the constant in the extended state
constexpr int out = states + 1; // and that of the output
constexpr index most_bytes = 256 << 20;
using extended = Eigen::Matrix<double, states + 2, states + 2>;

//! For class k, rows 0 to 7 give the change of x over a sample, and the row `out` the output.
extended
exact_sample(const ladder_equation& equation, index k, double shift, double period, bool average)
{
    extended exponent = extended::Zero();
    for (int row = 0; row < states; ++row) {
        for (int column = 0; column <= one; ++column) {
            exponent(row, column) =
                period * (equation.drift[row][column] + shift * equation.per_hertz[row][column] +
                          equation.velocities[k] * equation.per_velocity[row][column]);
        }
    }
    exponent(out, 0) = 1; // integrates Im ρ_ge
    extended result = exponent.exp();
    if (!average) {
        result.row(out) = result.row(0);
    }
    result.row(out) *= equation.weights[k];
    // At a high sample rate the change is tiny, and a float would lose it beside the 1.
    result.diagonal().head<states>().array() -= 1;
    return result;
}

/*!
 * The shift rotates the Rydberg level's coherences, for one sample or for as long as they last.
 * Across a cell that angle changes by a tenth of a radian, or by up to one where the lasers broaden
 * the line and so leave little to the lasting coherences. The error, which is quadratic in the
 * angle, is then near 3e-4 of the line. Where they outlast many samples it adds up, and the cell is
 * narrower to match.
 */
double cell_width(const ladder& atoms, double period)
{
    const double rate = atoms.dephasing_rate();
    const double linewidth = atoms.intermediate_linewidth;
    const double broadening = pi * linewidth *
                              (std::pow(atoms.probe_rabi, 2) + std::pow(atoms.coupling_rabi, 2)) /
                              (std::pow(linewidth, 2) + std::pow(2 * atoms.probe_detuning, 2));
    const double angle =
        std::sqrt(std::min(1.0, 0.01 * (1 + broadening / rate)) * std::min(1.0, rate * period));
    return angle / (two_pi * std::min(period, 1 / rate));
}

double checked_period(const ladder& atoms, double sample_rate)
{
    require_within("sample_rate", sample_rate, 1, 1e12);
    require(sample_rate <= 1e5 * atoms.dephasing_rate(), "at a sample_rate of ", sample_rate,
            " the atoms change too little in a sample for single precision; with these decay "
            "rates it can be ",
            1e5 * atoms.dephasing_rate(), " at most");
    return 1 / sample_rate;
}

Eigen::Matrix<double, states, 1> steady_state(const extended& sample)
{
    return sample.topLeftCorner<states, states>().partialPivLu().solve(
        -sample.col(one).head<states>());
}

//! Where one class lies among its group's vectors.
struct slot {
    index lanes;
    index first;
    index lane;

    slot(index k, index lanes, index columns)
        : lanes(lanes), first(k / lanes * lanes * columns), lane(k % lanes)
    {
    }

    double get(const std::vector<packed>& all, int row, int column) const
    {
        const index at = row * lanes + lane;
        return all[first + column * lanes + at / 8].value[at % 8];
    }

    template <class Vector>
    void set(std::vector<packed>& all, int column, const Vector& terms) const
    {
        for (int row = 0; row < states; ++row) {
            const index at = row * lanes + lane;
            // A denormal number would slow every sample that meets it.
            all[first + column * lanes + at / 8].value[at % 8] =
                std::abs(terms[row]) < 1e-18 ? 0.0F : static_cast<float>(terms[row]);
        }
    }
};

//! Fits the solutions at u = -1, 0 and 1. Returns the output's constant part, by powers of u.
Eigen::Vector3d
fit(std::vector<packed>& groups, const slot& own, const std::array<extended, 3>& exact)
{
    const extended slope = (exact[2] - exact[0]) / 2;
    const extended square = (exact[2] + exact[0]) / 2 - exact[1];
    const Eigen::Matrix<double, states + 2, 1> curvature =
        square.leftCols<states>() * steady_state(exact[1]) + square.col(one);
    // 1/2 stands for u² in the matrix, and the constant column adds what that leaves out.
    extended middle = exact[1] + square / 2;
    middle.col(one) -= curvature / 2;

    for (int j = 0; j <= one; ++j) {
        own.set(groups, 2 * j, middle.col(j));
        own.set(groups, 2 * j + 1, slope.col(j));
    }
    own.set(groups, propagator_table::curvature, curvature);
    own.set(groups, propagator_table::output, middle.row(out));
    own.set(groups, propagator_table::output + 1, slope.row(out));
    return { middle(out, one), slope(out, one), curvature[out] };
}

} // namespace

propagator_table::propagator_table(const ladder& atoms, double sample_rate, bool average)
    : d_equation(atoms),
      d_period(checked_period(atoms, sample_rate)),
      d_cells_per_hertz(1 / cell_width(atoms, d_period)),
      d_average(average),
      d_most_cells(most_bytes / (groups() * columns * lanes() * index{ sizeof(packed) }))
{
}

propagator_table::cell propagator_table::compute(index number) const
{
    cell made{ std::vector<packed>(groups() * columns * lanes()), {} };
    Eigen::Matrix3Xd offsets(3, classes());
    const auto add_class = [&](index k) {
        const auto at = [&](double cells) {
            const double shift = (static_cast<double>(number) + cells) / d_cells_per_hertz;
            return exact_sample(d_equation, k, shift, d_period, d_average);
        };
        offsets.col(k) = fit(made.groups, slot(k, lanes(), columns), { at(-0.5), at(0), at(0.5) });
    };
    for_each_job(groups(), true, [&](index group) {
        for (index k = group * lanes(); k < std::min((group + 1) * lanes(), classes()); ++k) {
            add_class(k);
        }
    });
    Eigen::Vector3f::Map(made.offset.data()) = offsets.rowwise().sum().cast<float>();
    return made;
}

propagator_table::place propagator_table::find(double shift)
{
    const double cells = shift * d_cells_per_hertz;
    const index number = floor_index(cells + 0.5);
    auto& [held, within] = d_recent[static_cast<std::size_t>(number) % d_recent.size()];
    if (within == nullptr || held != number) {
        auto found = d_cells.find(number);
        if (found == d_cells.end()) {
            found = d_cells.emplace(number, compute(number)).first;
        }
        held = number;
        within = &found->second;
    }
    return { within, static_cast<float>(2 * (cells - static_cast<double>(number))) };
}

void propagator_table::clear()
{
    d_cells.clear();
    d_recent = {};
}

std::vector<packed> propagator_table::steady_states(const place& at) const
{
    std::vector<packed> result(groups() * lanes());
    const std::vector<packed>& terms = at.within->groups;
    const double u = at.u;
    for (index k = 0; k < classes(); ++k) {
        const slot own(k, lanes(), columns);
        extended sample = extended::Zero();
        for (int i = 0; i < states; ++i) {
            for (int j = 0; j <= one; ++j) {
                sample(i, j) = own.get(terms, i, 2 * j) + u * own.get(terms, i, 2 * j + 1);
            }
            sample(i, one) += u * u * own.get(terms, i, curvature);
        }
        slot(k, lanes(), 1).set(result, 0, steady_state(sample));
    }
    return result;
}

} // namespace gr::rydberg::dsp
