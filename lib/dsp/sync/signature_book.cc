// SPDX-License-Identifier: GPL-3.0-or-later
#include "signature_book.h"

#include "dsp/core/checks.h"
#include <Eigen/Cholesky>

namespace gr::rydberg::dsp {

namespace {

constexpr index most_replicas = 16;
constexpr int phases = 128;

//! No signature is known better than this share of its power, however little noise there is.
constexpr double model_error = 0.02;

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
    const double lowest = *std::min_element(own.begin(), own.begin() + count);
    for (index m = 0; m < count; ++m) {
        const double lines = (own[m] - lowest) / rate;
        require(
            lines < 2 * most_replicas,
            "with signatures, a carrier's frequencies must be those of neighbouring comb lines");
        d_lines.push_back(static_cast<int>(std::lround(lines)));
    }
    d_turns = cmatrix::NullaryExpr(
        phases, *std::max_element(d_lines.begin(), d_lines.end()) + 1,
        [](index phase, index lines) { return turn(static_cast<double>(phase * lines) / phases); });
    d_rough_turns = d_turns.cast<cfloat>();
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

cvector signature_book::turns(int phase) const { return d_turns(phase, d_lines).transpose(); }

//! The share of `direction`, whitened gains of length 1, that one signature leaves at its best.
double signature_book::residual_of(const cmatrix& variants,
                                   const cmatrix& white,
                                   const cvector& direction) const
{
    // Its overlap with the gains, and its whitened power, are Fourier series in the phase.
    const cvector matched = white.adjoint() * direction;
    const cmatrix inverse = white.adjoint() * white;
    cmatrix overlaps = cmatrix::Zero(d_turns.cols(), variants.cols());
    cmatrix powers = overlaps;
    for (index m = 0; m < variants.rows(); ++m) {
        overlaps.row(d_lines[m]) += std::conj(matched[m]) * variants.row(m);
        for (index n = 0; n < variants.rows(); ++n) {
            if (const int apart = d_lines[m] - d_lines[n]; apart >= 0 && inverse(n, m) != 0.0) {
                powers.row(apart) += (apart > 0 ? 2.0 : 1.0) * inverse(n, m) *
                                     variants.row(m).cwiseProduct(variants.row(n).conjugate());
            }
        }
    }
    if (powers.bottomRows(powers.rows() - 1).isZero(0)) { // the noise is independent
        double most = 0;
        volk::vector<cfloat> series(phases);
        for (index v = 0; v < variants.cols(); ++v) {
            const double scale = 1 / std::sqrt(std::max(powers(0, v).real(), 1e-300));
            std::fill(series.begin(), series.end(), 0.0F);
            for (index line = 0; line < overlaps.rows(); ++line) {
                add_scaled(series.data(), &d_rough_turns(0, line),
                           cfloat(scale * overlaps(line, v)), phases);
            }
            most = std::max<double>(
                most, Eigen::VectorXcf::Map(series.data(), phases).cwiseAbs2().maxCoeff());
        }
        return 1 - most;
    }
    const cmatrix overlap = d_turns * overlaps;
    const cmatrix power = d_turns * powers;
    return 1 - (overlap.array().abs2() / power.array().real().max(1e-300)).maxCoeff();
}

//! The best sums with this carrier, and without it.
std::array<signature_book::mixture, 2> signature_book::mixtures(
    const std::vector<const cmatrix*>& near, const cmatrix& white, const cvector& direction) const
{
    std::array<mixture, 2> best;
    std::vector<cmatrix> shapes(near.size());
    cmatrix columns(white.rows(), length(near));
    for (int phase = 0; phase < phases; ++phase) {
        const cmatrix turned = white * turns(phase).asDiagonal();
        for (index k = 0; k < length(near); ++k) {
            shapes[k].noalias() = turned * *near[k];
        }
        for (index variant = 0; variant < shapes[0].cols(); ++variant) {
            for (index k = 0; k < length(near); ++k) {
                columns.col(k) = shapes[k].col(variant);
            }
            cmatrix gram = columns.adjoint() * columns;
            gram.diagonal() *= 1 + model_error / 4; // or two alike could cancel to explain anything
            const cvector overlaps = columns.adjoint() * direction;
            for (const index first : { 0, 1 }) {
                const index count = length(near) - first;
                const cvector factors =
                    gram.bottomRightCorner(count, count).ldlt().solve(overlaps.tail(count));
                const double residual = 1 - overlaps.tail(count).dot(factors).real();
                if (residual < best[first].residual) {
                    best[first] = { residual, phase, variant, factors };
                }
            }
        }
    }
    return best;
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
    const index count = length(d_lines);
    const index sources = length(near);
    const auto replicas = static_cast<double>(count);
    const cvector gains = seen.gains().head(count);
    cmatrix noise = seen.noise_covariance(count);
    noise.diagonal().array() += 5 * model_error * gains.squaredNorm() / replicas;
    const cmatrix white = decorrelation(noise, 8 * count).whitening();
    const double snr = (white * gains).squaredNorm() + 1e-300;
    const cvector direction = white * gains / std::sqrt(snr);
    Eigen::VectorXd alone(sources);
    for (index k = 0; k < sources; ++k) {
        alone[k] = residual_of(*near[k], white, direction);
    }

    const double from_noise =
        (replicas + 3 * std::sqrt(replicas)) / (static_cast<double>(symbols) * snr);
    verdict made;
    made.contested = sources > 1;
    made.own_fits_best = alone[0] <= alone.minCoeff();
    made.misfit = std::max(alone[0] - from_noise, 0.0);
    if (!made.contested) {
        return made;
    }
    // Noise can make a signature that is nearly as good the best. The whole frame will tell.
    const sender single = made.own_fits_best                             ? sender::own
                          : alone[0] > alone.minCoeff() + from_noise / 4 ? sender::other
                                                                         : sender::mixed;
    const double slack = model_error + from_noise / 2;
    if (alone.minCoeff() <= slack) {
        made.from = single;
        return made;
    }
    const auto [with_own, without_own] = mixtures(near, white, direction);
    if (alone.minCoeff() <= with_own.residual + slack) {
        made.from = single;
    } else if (single == sender::other && without_own.residual <= with_own.residual + slack) {
        made.from = sender::other;
    } else {
        made.from = sender::mixed;
        made.others.resize(count, sources - 1);
        for (index k = 1; k < sources; ++k) {
            made.others.col(k - 1) =
                std::sqrt(snr) * with_own.factors[k] *
                turns(with_own.phase).cwiseProduct(near[k]->col(with_own.variant));
        }
    }
    return made;
}

} // namespace gr::rydberg::dsp
