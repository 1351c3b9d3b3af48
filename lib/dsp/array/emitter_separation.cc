// SPDX-License-Identifier: GPL-3.0-or-later
#include "emitter_separation.h"

#include <algorithm>
#include <array>

namespace gr::rydberg::dsp {

namespace {

//! The grid of the FMLO's phase. Half a step leaves a misfit of about 1e-4.
constexpr int trial_phases = 512;

//! A misfit is sin² of the angle from the plane. A wrong atomic response gives up to about this.
constexpr double max_own_misfit = 0.12;

//! Whether a direction fits so much worse than the wanted emitter's that it is another's.
//! Empirical.
bool fits_worse(double misfit, double own) { return misfit > 3 * own + 0.002; }

//! The two directions in the signals' subspace that are closest to the plane at one phase.
struct plane_match {
    cmatrix directions;
    std::array<double, 2> misfits;
};

plane_match
match_plane(const cmatrix& basis, const cmatrix& plane, const std::vector<double>& lines, int phase)
{
    cmatrix overlaps = cmatrix::Zero(basis.cols(), 2);
    for (index m = 0; m < basis.rows(); ++m) {
        const cdouble rotation = phasor(lines[m] * phase / trial_phases);
        for (index k = 0; k < 2; ++k) {
            overlaps.col(k) += basis.row(m).adjoint() * (rotation * plane(m, k));
        }
    }
    // The real combinations of the two columns that are longest and shortest, by a Jacobi rotation.
    const double cross = overlaps.col(0).dot(overlaps.col(1)).real();
    const double angle =
        std::atan2(2 * cross, overlaps.col(0).squaredNorm() - overlaps.col(1).squaredNorm()) / 2;
    plane_match made{ overlaps, {} };
    made.directions.col(0) = std::cos(angle) * overlaps.col(0) + std::sin(angle) * overlaps.col(1);
    made.directions.col(1) = std::cos(angle) * overlaps.col(1) - std::sin(angle) * overlaps.col(0);
    for (index k = 0; k < 2; ++k) {
        made.misfits[k] = std::max(1 - made.directions.col(k).squaredNorm(), 0.0);
    }
    orthonormalise(made.directions);
    return made;
}

//! The least part of a covariance that leaves the rest within the columns of `own`.
cmatrix part_outside(cmatrix signal, const cmatrix& own)
{
    const cmatrix outside = cmatrix::Identity(own.rows(), own.rows()) - own * own.adjoint();
    cmatrix made = cmatrix::Zero(own.rows(), own.rows());
    for (index k = own.cols(); k < own.rows(); ++k) {
        const cmatrix shared = signal * outside;
        index strongest = 0;
        const double power = (outside * shared).diagonal().real().maxCoeff(&strongest);
        if (power > 0) {
            const cmatrix part = shared.col(strongest) * shared.col(strongest).adjoint() / power;
            made += part;
            signal -= part;
        }
    }
    return made;
}

} // namespace

std::optional<cmatrix>
other_emitters(const factor_model& heard, const cmatrix& plane, const std::vector<double>& lines)
{
    cmatrix white = heard.whitening() * plane;
    orthonormalise(white);
    std::vector<plane_match> matches;
    matches.reserve(trial_phases);
    for (int phase = 0; phase < trial_phases; ++phase) {
        matches.push_back(match_plane(heard.basis, white, lines, phase));
    }
    const auto best_for = [&](index k) {
        return *std::min_element(matches.begin(), matches.end(), [=](const auto& a, const auto& b) {
            return a.misfits[k] < b.misfits[k];
        });
    };
    // A moving emitter fills its plane.
    const double as_plane = best_for(1).misfits[1];
    const index own =
        heard.basis.cols() > 2 && !fits_worse(as_plane, best_for(0).misfits[0]) ? 2 : 1;
    const plane_match best = best_for(own - 1);
    const double misfit = best.misfits[own - 1];
    const double next = own == 1 ? best.misfits[1] : 1;
    const auto is_rival = [&](const plane_match& other) {
        return !fits_worse(other.misfits[own - 1], misfit) &&
               (best.directions.leftCols(own).adjoint() * other.directions.leftCols(own))
                       .squaredNorm() < static_cast<double>(own) - 0.5;
    };
    if (!(misfit < max_own_misfit) || !fits_worse(next, misfit) ||
        std::any_of(matches.begin(), matches.end(), is_rival)) {
        return std::nullopt;
    }

    // A share δ² of the other's signature in the wanted one lets δ²·(p/q)² of its power q through,
    // beside a wanted power p. Without a null, a good part of it gets through.
    const cmatrix others = part_outside(heard.signal, best.directions.leftCols(own));
    const double ratio = others.trace().real() / (heard.signal - others).trace().real();
    if (!(ratio * ratio > 1.5 * misfit / next)) {
        return std::nullopt;
    }
    const cmatrix basis = heard.noise.cwiseSqrt().cast<cdouble>().asDiagonal() * heard.basis;
    const cmatrix weighted = basis * others;
    return weighted * basis.adjoint();
}

} // namespace gr::rydberg::dsp
