// SPDX-License-Identifier: GPL-3.0-or-later
#include "factor_analysis.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! Two moving emitters.
constexpr index most_factors = 4;

//! Empirical. The number is fixed, so that the cost does not depend on the signal.
constexpr int rounds = 150;

//! Where few replicas hold all the signal, the covariance does not determine their noise. So each
//! round shrinks every noise level this much towards the geometric mean of all, which is too little
//! to matter otherwise.
constexpr double noise_shrinkage = 0.02;

cmatrix whitened(const cmatrix& covariance, const Eigen::VectorXd& noise)
{
    const Eigen::VectorXd scale = noise.cwiseSqrt().cwiseInverse();
    return cmatrix::NullaryExpr(noise.size(), noise.size(), [&](index m, index n) {
        return covariance(m, n) * (scale[m] * scale[n]);
    });
}

factor_model fit_so_many(const cmatrix& covariance, index factors)
{
    const Eigen::VectorXd power = covariance.diagonal().real();
    // The floor is where sums of floats run out of digits.
    const Eigen::VectorXd floor = 1e-6 * power.array() + 1e-12 * power.maxCoeff() + 1e-60;
    factor_model fit{ power.cwiseMax(floor), {}, {} };
    fit.basis = principal_subspace(whitened(covariance, fit.noise), factors);
    for (int round = 0; round < rounds; ++round) {
        // The noise is a small difference, so the basis must catch up with each change.
        const cmatrix white = whitened(covariance, fit.noise);
        iterate_subspace(white, fit.basis, 2);
        const cmatrix excess = white.lazyProduct(fit.basis) - fit.basis;
        fit.signal = fit.basis.adjoint().lazyProduct(excess);
        if (round + 1 == rounds) {
            break;
        }
        const double mean_log = fit.noise.array().log().mean();
        for (index m = 0; m < power.size(); ++m) {
            const double shared = std::max(fit.basis.row(m).dot(excess.row(m)).real(), 0.0);
            // It never falls by more than half.
            const double left =
                std::max({ power[m] - fit.noise[m] * shared, fit.noise[m] / 2, floor[m] });
            const double noise =
                std::exp((1 - noise_shrinkage) * std::log(left) + noise_shrinkage * mean_log);
            fit.basis.row(m) *= std::sqrt(fit.noise[m] / noise);
            fit.noise[m] = noise;
        }
    }
    return fit;
}

} // namespace

factor_model fit_factors(const cmatrix& covariance, double samples)
{
    const index most = std::min(most_factors, covariance.rows() - 1);
    for (index factors = 1;; ++factors) {
        factor_model fit = fit_so_many(covariance, factors);
        const cmatrix weighted = fit.basis * fit.signal;
        const cmatrix left = whitened(covariance, fit.noise) - weighted * fit.basis.adjoint();
        if (factors >= most || !is_correlated(left, static_cast<index>(samples))) {
            return fit;
        }
    }
}

} // namespace gr::rydberg::dsp
