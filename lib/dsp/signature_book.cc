// SPDX-License-Identifier: GPL-3.0-or-later
#include "signature_book.h"

#include <Eigen/Cholesky>

namespace gr::rydberg::dsp {

namespace {

constexpr index most_replicas = 16;
constexpr int phases = 128;

//! No signature is known better than this share of its power, however little noise there is.
constexpr double model_error = 0.02;

//! The best explanation so far of the gains seen.
struct explanation {
    double residual = 1e300;
    int phase = 0;
    index variant = 0;
    cvector factors;
};

//! Tries a sum of the sources from `first` on, given their inner products with each other and
//! with gains of length 1.
void try_sum(explanation& best,
             const cmatrix& gram,
             const cvector& overlaps,
             index first,
             int phase,
             index variant)
{
    const index count = overlaps.size() - first;
    cmatrix held = gram.bottomRightCorner(count, count);
    held.diagonal() *= 1 + model_error / 4; // or two alike could cancel to explain anything
    const cvector factors = held.ldlt().solve(overlaps.tail(count));
    const double residual = 1 - overlaps.tail(count).dot(factors).real();
    if (residual < best.residual) {
        best = { residual, phase, variant, factors };
    }
}

} // namespace

signature_book::signature_book(const demod_settings& settings, index carrier)
    : d_reach(settings.offset_range() + 3 * settings.resolution())
{
    const std::vector<double>& own = settings.frequencies[carrier];
    const index count = std::min(settings.searched(length(own)), most_replicas);
    if (settings.signatures.empty() || count < 2) {
        return;
    }
    const double rate = std::abs(own[1] - own[0]);
    d_lines = (Eigen::VectorXd::Map(own.data(), count).array() - own[0]) / rate;
    const auto add = [&](index other, double sign) {
        const std::vector<double>& theirs = settings.frequencies[other];
        const auto& variants = settings.signatures[other];
        source made{ std::remainder(sign * theirs[0] - own[0], rate),
                     cmatrix::Zero(count, length(variants)) };
        if (std::abs(made.distance) > 2 * d_reach) {
            return;
        }
        for (index m = 0; m < count; ++m) {
            const auto same = [&](double f) { return std::abs(sign * f - own[m]) < rate / 2; };
            const index n = std::find_if(theirs.begin(), theirs.end(), same) - theirs.begin();
            for (index v = 0; n < length(theirs) && v < length(variants); ++v) {
                made.variants(m, v) = sign > 0 ? variants[v][n] : std::conj(variants[v][n]);
            }
        }
        d_sources.push_back(std::move(made));
    };
    add(carrier, 1);
    for (index other = 0; other < length(settings.frequencies); ++other) {
        if (other != carrier) {
            add(other, 1);
            add(other, -1); // a mirrored replica comes out conjugated
        }
    }
}

signature_book::verdict
signature_book::judge(const array_model& seen, index symbols, double offset) const
{
    if (d_sources.empty()) {
        return {};
    }
    std::vector<const cmatrix*> near{ &d_sources[0].variants };
    for (index k = 1; k < length(d_sources); ++k) {
        if (std::abs(offset - d_sources[k].distance) <= d_reach) {
            near.push_back(&d_sources[k].variants);
        }
    }
    const index count = d_lines.size();
    const index sources = length(near);
    const auto replicas = static_cast<double>(count);
    const cvector gains = seen.gains().head(count);
    cmatrix noise = seen.noise_covariance(count);
    noise.diagonal().array() += 5 * model_error * gains.squaredNorm() / replicas;
    const cmatrix white = decorrelation(noise, 8 * count).whitening();
    const double snr = (white * gains).squaredNorm() + 1e-300;
    const cvector direction = white * gains / std::sqrt(snr);
    const auto turns = [&](int phase) -> cvector {
        return (d_lines * phase / phases).unaryExpr(&turn);
    };

    Eigen::VectorXd alone = Eigen::VectorXd::Ones(sources);
    explanation with_own;
    explanation without_own;
    std::vector<cmatrix> shapes(sources);
    cmatrix columns(count, sources);
    for (int phase = 0; phase < phases; ++phase) {
        const cmatrix turned = white * turns(phase).asDiagonal();
        for (index k = 0; k < sources; ++k) {
            shapes[k].noalias() = turned * *near[k];
            const Eigen::ArrayXd overlaps = (shapes[k].adjoint() * direction).cwiseAbs2();
            const Eigen::ArrayXd powers = shapes[k].colwise().squaredNorm().transpose();
            alone[k] = std::min(alone[k], 1 - (overlaps / (powers + 1e-300)).maxCoeff());
        }
        for (index v = 0; sources > 1 && v < shapes[0].cols(); ++v) {
            for (index k = 0; k < sources; ++k) {
                columns.col(k) = shapes[k].col(v);
            }
            const cmatrix gram = columns.adjoint() * columns;
            const cvector overlaps = columns.adjoint() * direction;
            try_sum(with_own, gram, overlaps, 0, phase, v);
            try_sum(without_own, gram, overlaps, 1, phase, v);
        }
    }

    const double from_noise =
        (replicas + 3 * std::sqrt(replicas)) / (static_cast<double>(symbols) * snr);
    verdict made;
    made.contested = sources > 1;
    made.own_fits_best = alone[0] <= alone.minCoeff();
    made.misfit = std::max(alone[0] - from_noise, 0.0);
    const double good_enough = with_own.residual + model_error + from_noise / 2;
    if (made.own_fits_best && (!made.contested || alone[0] <= good_enough)) {
        return made;
    }
    // Noise can make a signature that is nearly as good the best. The whole frame will tell.
    if (without_own.residual <= good_enough && alone[0] > alone.minCoeff() + from_noise / 4) {
        made.from = sender::other;
    } else if (alone[0] > good_enough) {
        made.from = sender::mixed;
        made.others.resize(count, sources - 1);
        for (index k = 1; k < sources; ++k) {
            made.others.col(k - 1) =
                std::sqrt(snr) * with_own.factors[k] *
                turns(with_own.phase).cwiseProduct(near[k]->col(with_own.variant));
        }
    } else {
        made.from = sender::mixed;
    }
    return made;
}

} // namespace gr::rydberg::dsp
