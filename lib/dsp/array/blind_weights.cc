// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_weights.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! Empirical. The number is fixed, so that the cost does not depend on the signal.
constexpr int rounds = 150;

//! Where one or two replicas hold all the signal, the covariance does not determine their noise.
//! So each round shrinks every noise level this much towards the geometric mean of all, which is
//! too little to matter otherwise.
constexpr double noise_shrinkage = 0.02;

//! Scales a vector to norm 1, and returns the norm that it had.
double normalise(std::vector<cdouble>& values)
{
    double energy = 0;
    for (const cdouble value : values) {
        energy += std::norm(value);
    }
    const double norm = std::sqrt(energy);
    for (cdouble& value : values) {
        value = norm > 0 ? value / norm : 1 / std::sqrt(static_cast<double>(values.size()));
    }
    return norm;
}

//! Moves towards the principal eigenvector of the scaled covariance, and returns its eigenvalue.
double power_step(const std::vector<cdouble>& covariance,
                  const std::vector<double>& scale,
                  std::vector<cdouble>& vector)
{
    const index size = length(scale);
    std::vector<cdouble> next(size);
    for (index k = 0; k < size; ++k) {
        for (index l = 0; l < size; ++l) {
            next[k] += covariance[k * size + l] * vector[l] * (scale[k] * scale[l]);
        }
    }
    vector = std::move(next);
    return normalise(vector);
}

} // namespace

std::vector<cdouble> one_emitter::weights() const
{
    std::vector<cdouble> made(signature.size());
    double gain = 0;
    for (std::size_t k = 0; k < made.size(); ++k) {
        made[k] = std::conj(signature[k]) / noise[k];
        gain += std::norm(signature[k]) / noise[k];
    }
    for (cdouble& weight : made) {
        weight /= gain;
    }
    return made;
}

one_emitter fit_one_emitter(const std::vector<cdouble>& covariance, index replicas)
{
    std::vector<double> power(replicas);
    for (index k = 0; k < replicas; ++k) {
        power[k] = covariance[k * (replicas + 1)].real();
    }
    // The floor is where sums of floats run out of digits.
    const auto strongest = std::max_element(power.begin(), power.end());
    const auto floor = [&](index k) { return 1e-6 * power[k] + 1e-12 * *strongest + 1e-60; };
    one_emitter fit{ std::vector<cdouble>(replicas), power };
    std::vector<double> scale(replicas);
    std::vector<cdouble> white(replicas);
    white[strongest - power.begin()] = 1;

    for (int round = 0; round < rounds; ++round) {
        for (index k = 0; k < replicas; ++k) {
            fit.noise[k] = std::max(fit.noise[k], floor(k));
            scale[k] = 1 / std::sqrt(fit.noise[k]);
        }
        // The noise is a small difference, so the power method must catch up with each change.
        power_step(covariance, scale, white);
        power_step(covariance, scale, white);
        const double snr = std::max(power_step(covariance, scale, white) - 1, 0.0);
        double mean_log = 0;
        for (index k = 0; k < replicas; ++k) {
            fit.signature[k] = white[k] / scale[k];
            mean_log += std::log(fit.noise[k]) / static_cast<double>(replicas);
        }
        // The noise stays until the vector has settled, and never falls by more than half.
        for (index k = 0; k < replicas && round >= rounds / 6; ++k) {
            const double left = power[k] - snr * std::norm(fit.signature[k]);
            const double noise = std::max({ left, fit.noise[k] / 2, floor(k) });
            fit.noise[k] =
                std::exp((1 - noise_shrinkage) * std::log(noise) + noise_shrinkage * mean_log);
        }
    }
    normalise(fit.signature);
    return fit;
}

} // namespace gr::rydberg::dsp
