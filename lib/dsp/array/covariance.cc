// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance.h"

#include "dsp/core/chance_limit.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! A click has this many times the median power. Gaussian noise has, once in 2^16 symbols at most.
constexpr float click_ratio = 16;

//! A click extends over the symbols with this many times the median, across gaps of up to two.
constexpr float skirt_ratio = 4;

//! In symbols. Anything longer is left to be nulled as an interferer. Empirical.
constexpr index longest_click = 16;

//! Independent noise exceeds this once in 1e4 times.
constexpr chance_limit chance_correlation{ 3.7, 4.5 };

//! Enough to part an eigenvector from the noise's if it adds a quarter of the noise's power.
constexpr int subspace_steps = 16;

} // namespace

cdouble
mean_product(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b, sample_window over)
{
    const cfloat sum = inner(&a[over.first], &b[over.first], over.size());
    return cdouble(sum) / static_cast<double>(over.size());
}

cmatrix
covariance(const replica_rows& rows, index replicas, sample_window over, const float* weights)
{
    cmatrix made(replicas, replicas);
    volk::vector<cfloat> weighted(weights != nullptr ? over.end : 0);
    for (index m = 0; m < replicas; ++m) {
        if (weights != nullptr) {
            volk_32fc_32f_multiply_32fc(weighted.data(), rows[m].data(), weights, over.end);
        }
        for (index n = 0; n <= m; ++n) {
            made(m, n) = mean_product(weights != nullptr ? weighted : rows[m], rows[n], over);
            made(n, m) = std::conj(made(m, n));
        }
    }
    return made;
}

void blank_clicks(replica_rows& symbols)
{
    const index count = length(symbols[0]);
    std::vector<float> powers(count);
    for (const auto& row : symbols) {
        for (index i = 0; i < count; ++i) {
            powers[i] += row[i].real() * row[i].real() + row[i].imag() * row[i].imag();
        }
    }
    const float least = *std::max_element(powers.begin(), powers.end()) / click_ratio;
    if (std::count_if(powers.begin(), powers.end(), [=](float p) { return p < least; }) <=
        count / 2) {
        return; // nothing exceeds click_ratio times the median, which costs more to find
    }
    std::vector<float> sorted = powers;
    std::nth_element(sorted.begin(), sorted.begin() + count / 2, sorted.end());
    const float usual = sorted[count / 2];
    for (index first = 0; first < count; ++first) {
        if (!(powers[first] > click_ratio * usual)) {
            continue;
        }
        index end = first;
        for (index i = first; i < std::min(end + 3, count); ++i) {
            end = powers[i] > skirt_ratio * usual ? i + 1 : end;
        }
        const index from = first > 0 && powers[first - 1] > skirt_ratio * usual ? first - 1 : first;
        for (auto& row : symbols) {
            std::fill_n(&row[from], end - first <= longest_click ? end - from : 0, 0.0F);
        }
        first = end;
    }
}

double squared_correlations(const cmatrix& sampled)
{
    double sum = 0;
    for (index m = 0; m < sampled.rows(); ++m) {
        for (index n = 0; n < m; ++n) {
            const double powers = sampled(m, m).real() * sampled(n, n).real();
            sum += powers > 0 ? std::norm(sampled(m, n)) / powers : 0;
        }
    }
    return sum;
}

bool is_correlated(const cmatrix& sampled, index samples)
{
    // On independent noise each pair adds an exponential number of mean 1.
    const auto pairs = static_cast<double>(sampled.rows() * (sampled.rows() - 1)) / 2;
    return squared_correlations(sampled) * static_cast<double>(samples) > chance_correlation(pairs);
}

void orthonormalise(cmatrix& columns)
{
    for (index k = 0; k < columns.cols(); ++k) {
        const double before = columns.col(k).norm();
        for (index j = 0; j < k; ++j) {
            columns.col(k) -= columns.col(j).dot(columns.col(k)) * columns.col(j);
        }
        const double left = columns.col(k).norm();
        columns.col(k) *= left > 1e-12 * before ? 1 / left : 0;
    }
}

void iterate_subspace(const cmatrix& sampled, cmatrix& basis, int steps)
{
    cmatrix next(basis.rows(), basis.cols());
    for (int step = 0; step < steps; ++step) {
        next.noalias() = sampled.lazyProduct(basis);
        orthonormalise(next);
        basis.swap(next);
    }
}

cmatrix principal_subspace(cmatrix sampled, index dimensions)
{
    // Taking off part of the noise widens the gaps between eigenvalues, and keeps them positive.
    sampled.diagonal().array() -= 0.4;
    // The start only has to be like no signature.
    cmatrix basis = cmatrix::NullaryExpr(
        sampled.rows(), std::min(dimensions, sampled.rows()), [](index m, index k) {
            return phasor(0.618 * static_cast<double>(m * (m + k + 1))) /
                   static_cast<double>(m + 2);
        });
    iterate_subspace(sampled, basis, subspace_steps);
    return basis;
}

decorrelation::decorrelation(cmatrix sampled, index samples)
    : unmix(cmatrix::Identity(sampled.rows(), sampled.rows())),
      references(std::min<index>(sampled.rows(), samples / samples_per_weight))
{
    const index count = sampled.rows();
    // The floor is where sums of floats run out of digits.
    const Eigen::VectorXd floor = 1e-6 * sampled.diagonal().real().array().abs() + 1e-36;
    sampled.diagonal() += floor;
    for (index p = 0; p < references; ++p) {
        const index rest = count - p - 1;
        const cvector shares = sampled.col(p).tail(rest) / std::max(sampled(p, p).real(), floor[p]);
        sampled.bottomRightCorner(rest, rest).noalias() -= shares * sampled.row(p).tail(rest);
        unmix.bottomLeftCorner(rest, p + 1).noalias() -= shares * unmix.row(p).head(p + 1);
    }
    left = sampled.diagonal().real().cwiseMax(floor);
}

cmatrix decorrelation::whitening() const
{
    return left.cwiseSqrt().cwiseInverse().cast<cdouble>().asDiagonal() * unmix;
}

} // namespace gr::rydberg::dsp
