// SPDX-License-Identifier: GPL-3.0-or-later
#include "steering_classifier.h"

#include "dsp/core/chance_limit.h"
#include "dsp/core/checks.h"
#include <Eigen/Cholesky>

namespace gr::rydberg::dsp {

namespace {

//! Bounds the cost, which grows as the square of the replicas.
constexpr index most_replicas = 16;

//! The grid of the FMLO's phase. Half a step rotates a replica 8 lines from the middle by 0.2 rad.
constexpr int phases = 128;

//! No signature is known better than this share of its power, however little noise there is.
//! Empirical: a larger value takes more mixtures for one carrier, a smaller one the reverse.
constexpr double model_error = 0.02;

//! Diagonal loading of the noise, as a share of the mean replica's power. Without it, whitening
//! would magnify the model's error in the directions where there is least noise.
constexpr double noise_loading = 5 * model_error;

//! A ridge term, without which two steering vectors that are alike could cancel to fit anything.
constexpr double ridge = model_error / 4;

//! The estimate of each gain adds an exponential variable to the residual. Their sum exceeds this
//! about once in 100 times.
constexpr chance_limit estimation_noise{ 3, 0 };

} // namespace

steering_classifier::steering_classifier(const std::vector<std::vector<double>>& frequencies,
                                         const signature_table& signatures,
                                         index carrier,
                                         index replicas,
                                         double max_cfo)
    : d_max_cfo(max_cfo)
{
    const std::vector<double>& own = frequencies[carrier];
    const index count = std::min(replicas, most_replicas);
    if (signatures.empty() || count < 2) {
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
    d_phasors = cmatrix::NullaryExpr(phases, *std::max_element(d_lines.begin(), d_lines.end()) + 1,
                                     [](index phase, index lines) {
                                         return phasor(static_cast<double>(phase * lines) / phases);
                                     });
    d_float_phasors = d_phasors.cast<cfloat>();
    const auto add = [&](index other, double sign) {
        const std::vector<double>& theirs = frequencies[other];
        const auto& steering = signatures[other];
        source made{ std::remainder(sign * theirs[0] - own[0], rate),
                     cmatrix::Zero(count, length(steering)) };
        if (std::abs(made.distance) > 2 * d_max_cfo) {
            return;
        }
        for (index m = 0; m < count; ++m) {
            const auto same = [&](double f) { return std::abs(sign * f - own[m]) < rate / 2; };
            const index n = std::find_if(theirs.begin(), theirs.end(), same) - theirs.begin();
            for (index v = 0; n < length(theirs) && v < length(steering); ++v) {
                made.steering(m, v) = sign > 0 ? steering[v][n] : std::conj(steering[v][n]);
            }
        }
        d_sources.push_back(std::move(made));
    };
    add(carrier, 1);
    for (index other = 0; other < length(frequencies); ++other) {
        if (other != carrier) {
            add(other, 1);
            add(other, -1); // a mirrored replica comes out conjugated
        }
    }
}

cvector steering_classifier::phasors(int phase) const
{
    return d_phasors(phase, d_lines).transpose();
}

//! The least of 1 − |uᴴ·W·a|²/|W·a|² over one carrier's steering vectors a. W is the whitening
//! matrix, and u the `direction` of the whitened gains.
double steering_classifier::residual_of(const cmatrix& steering,
                                        const cmatrix& white,
                                        const cvector& direction) const
{
    // uᴴ·W·a and |W·a|² are Fourier series in the FMLO's phase.
    const cvector matched = white.adjoint() * direction;
    const cmatrix inverse = white.adjoint() * white;
    cmatrix overlaps = cmatrix::Zero(d_phasors.cols(), steering.cols());
    cmatrix powers = overlaps;
    for (index m = 0; m < steering.rows(); ++m) {
        overlaps.row(d_lines[m]) += std::conj(matched[m]) * steering.row(m);
        for (index n = 0; n < steering.rows(); ++n) {
            if (const int apart = d_lines[m] - d_lines[n]; apart >= 0 && inverse(n, m) != 0.0) {
                powers.row(apart) += (apart > 0 ? 2.0 : 1.0) * inverse(n, m) *
                                     steering.row(m).cwiseProduct(steering.row(n).conjugate());
            }
        }
    }
    if (powers.bottomRows(powers.rows() - 1).isZero(0)) { // the noise is independent
        double most = 0;
        volk::vector<cfloat> series(phases);
        for (index v = 0; v < steering.cols(); ++v) {
            const double scale = 1 / std::sqrt(std::max(powers(0, v).real(), 1e-300));
            std::fill(series.begin(), series.end(), 0.0F);
            for (index line = 0; line < overlaps.rows(); ++line) {
                add_scaled(series.data(), &d_float_phasors(0, line),
                           cfloat(scale * overlaps(line, v)), phases);
            }
            most = std::max<double>(
                most, Eigen::VectorXcf::Map(series.data(), phases).cwiseAbs2().maxCoeff());
        }
        return 1 - most;
    }
    const cmatrix overlap = d_phasors * overlaps;
    const cmatrix power = d_phasors * powers;
    return 1 - (overlap.array().abs2() / power.array().real().max(1e-300)).maxCoeff();
}

//! The least-squares fits of a sum of steering vectors: with this carrier's, and without it.
std::array<steering_classifier::mixture, 2> steering_classifier::mixtures(
    const std::vector<const cmatrix*>& near, const cmatrix& white, const cvector& direction) const
{
    std::array<mixture, 2> best;
    std::vector<cmatrix> shapes(near.size());
    cmatrix columns(white.rows(), length(near));
    for (int phase = 0; phase < phases; ++phase) {
        const cmatrix rotated = white * phasors(phase).asDiagonal();
        for (index k = 0; k < length(near); ++k) {
            shapes[k].noalias() = rotated * *near[k];
        }
        for (index deviation = 0; deviation < shapes[0].cols(); ++deviation) {
            for (index k = 0; k < length(near); ++k) {
                columns.col(k) = shapes[k].col(deviation);
            }
            cmatrix gram = columns.adjoint() * columns;
            gram.diagonal() *= 1 + ridge;
            const cvector overlaps = columns.adjoint() * direction;
            for (const index first : { 0, 1 }) {
                const index count = length(near) - first;
                const cvector factors =
                    gram.bottomRightCorner(count, count).ldlt().solve(overlaps.tail(count));
                const double residual = 1 - overlaps.tail(count).dot(factors).real();
                if (residual < best[first].residual) {
                    best[first] = { residual, phase, deviation, factors };
                }
            }
        }
    }
    return best;
}

classification
steering_classifier::classify(const array_model& seen, index symbols, double cfo) const
{
    if (d_sources.empty()) {
        return {};
    }
    std::vector<const cmatrix*> near{ &d_sources[0].steering };
    for (index k = 1; k < length(d_sources); ++k) {
        if (std::abs(cfo - d_sources[k].distance) <= d_max_cfo) {
            near.push_back(&d_sources[k].steering);
        }
    }
    const index count = length(d_lines);
    const index sources = length(near);
    const auto replicas = static_cast<double>(count);
    const cvector gains = seen.gains().head(count);
    cmatrix noise = seen.noise_covariance(count);
    noise.diagonal().array() += noise_loading * gains.squaredNorm() / replicas;
    const cmatrix white = decorrelation(noise, samples_per_weight * count).whitening();
    const double snr = (white * gains).squaredNorm() + 1e-300;
    const cvector direction = white * gains / std::sqrt(snr);
    Eigen::VectorXd alone(sources);
    for (index k = 0; k < sources; ++k) {
        alone[k] = residual_of(*near[k], white, direction);
    }

    const double from_noise = estimation_noise(replicas) / (static_cast<double>(symbols) * snr);
    classification made;
    made.shared = sources > 1;
    made.own_fits_best = alone[0] <= alone.minCoeff();
    made.mismatch = std::max(alone[0] - from_noise, 0.0);
    if (!made.shared) {
        return made;
    }
    // Noise can put a steering vector that is nearly as good first. The whole frame will tell.
    // The shares of `from_noise` here and in `slack` are empirical.
    const frame_origin single = made.own_fits_best ? frame_origin::own
                                : alone[0] > alone.minCoeff() + from_noise / 4
                                    ? frame_origin::other
                                    : frame_origin::mixed;
    const double slack = model_error + from_noise / 2;
    if (alone.minCoeff() <= slack) {
        made.origin = single;
        return made;
    }
    const auto [with_own, without_own] = mixtures(near, white, direction);
    if (alone.minCoeff() <= with_own.residual + slack) {
        made.origin = single;
    } else if (single == frame_origin::other && without_own.residual <= with_own.residual + slack) {
        made.origin = frame_origin::other;
    } else {
        made.origin = frame_origin::mixed;
        made.others.resize(count, sources - 1);
        for (index k = 1; k < sources; ++k) {
            made.others.col(k - 1) =
                std::sqrt(snr) * with_own.factors[k] *
                phasors(with_own.phase).cwiseProduct(near[k]->col(with_own.deviation));
        }
    }
    return made;
}

} // namespace gr::rydberg::dsp
