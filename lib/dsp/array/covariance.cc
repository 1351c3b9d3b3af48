// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance.h"

#include <algorithm>

namespace gr::rydberg::dsp {

cdouble mean_product(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b, stretch over)
{
    const cfloat sum = inner(&a[over.first], &b[over.first], over.size());
    return cdouble(sum) / static_cast<double>(over.size());
}

cmatrix covariance(const replica_rows& rows, index replicas, stretch over, const float* weights)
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
    constexpr index longest = 16;
    const index count = length(symbols[0]);
    std::vector<float> powers(count);
    for (const auto& row : symbols) {
        for (index i = 0; i < count; ++i) {
            powers[i] += row[i].real() * row[i].real() + row[i].imag() * row[i].imag();
        }
    }
    const float least = *std::max_element(powers.begin(), powers.end()) / 16;
    if (std::count_if(powers.begin(), powers.end(), [=](float p) { return p < least; }) <=
        count / 2) {
        return; // as the median would show, at several times the cost
    }
    std::vector<float> sorted = powers;
    std::nth_element(sorted.begin(), sorted.begin() + count / 2, sorted.end());
    const float usual = sorted[count / 2];
    for (index first = 0; first < count; ++first) {
        // Gaussian noise is this strong once in 60,000 symbols at most.
        if (!(powers[first] > 16 * usual)) {
            continue;
        }
        index end = first;
        for (index i = first; i < std::min(end + 3, count); ++i) {
            end = powers[i] > 4 * usual ? i + 1 : end;
        }
        const index from = first > 0 && powers[first - 1] > 4 * usual ? first - 1 : first;
        for (auto& row : symbols) {
            std::fill_n(&row[from], end - first <= longest ? end - from : 0, 0.0F);
        }
        first = end;
    }
}

bool is_correlated(const cmatrix& sampled, index samples)
{
    // On independent noise each pair adds an exponential number of mean 1.
    double sum = 0;
    double pairs = 0;
    for (index m = 0; m < sampled.rows(); ++m) {
        for (index n = 0; n < m; ++n, ++pairs) {
            const double powers = sampled(m, m).real() * sampled(n, n).real();
            sum += powers > 0 ? std::norm(sampled(m, n)) / powers : 0;
        }
    }
    return sum * static_cast<double>(samples) > pairs + 3.7 * std::sqrt(pairs) + 4.5;
}

decorrelation::decorrelation(cmatrix sampled, index samples)
    : unmix(cmatrix::Identity(sampled.rows(), sampled.rows())),
      references(std::min<index>(sampled.rows(), samples / 8))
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
