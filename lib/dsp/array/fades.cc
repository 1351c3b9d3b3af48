// SPDX-License-Identifier: GPL-3.0-or-later
#include "fades.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A fade is deep where the power is below this share of its mean. Empirical: gains that do pass
//! through zero stay well under it, even after smoothing.
constexpr float deep_fade = 0.3F;

//! Σ g and Σ t·g for both coordinates, and Σ |g|², over the blocks before one.
using line_moments = std::array<cdouble, 5>;

std::vector<line_moments> running_moments(const std::vector<plane_vector>& gains)
{
    std::vector<line_moments> sums(gains.size() + 1);
    for (std::size_t b = 0; b < gains.size(); ++b) {
        sums[b + 1] = sums[b];
        for (std::size_t k = 0; k < 2; ++k) {
            const cdouble gain = gains[b][k];
            sums[b + 1][k] += gain;
            sums[b + 1][2 + k] += static_cast<double>(b) * gain;
            sums[b + 1][4] += std::norm(gain);
        }
    }
    return sums;
}

//! How much better a line fits the blocks `over`, when those from `block` on are rotated.
double
log_odds(const std::vector<line_moments>& sums, sample_window over, index block, cdouble rotation)
{
    const auto count = static_cast<double>(over.size());
    const double middle = static_cast<double>(over.first + over.end - 1) / 2;
    const auto explained = [&](cdouble by) {
        const auto moment = [&](index k) {
            return sums[block][k] - sums[over.first][k] + by * (sums[over.end][k] - sums[block][k]);
        };
        double sum = 0;
        for (index k = 0; k < 2; ++k) {
            sum += std::norm(moment(k)) / count + std::norm(moment(2 + k) - middle * moment(k)) *
                                                      12 / (count * (count * count - 1));
        }
        return sum;
    };
    // What neither line explains, such as phase noise, counts as noise.
    const double present = explained(1);
    const double rotated = explained(rotation);
    const double left =
        (sums[over.end][4] - sums[over.first][4]).real() - std::max(present, rotated);
    return (rotated - present) / std::max(1.0, left / (2 * count));
}

fade_crossing cross_fade(const std::vector<line_moments>& sums,
                         sample_window fade,
                         index half_width,
                         int symmetry)
{
    fade_crossing made{ fade.first, 1, 0 };
    double most = -50;
    for (int turns = 1; turns < symmetry; ++turns) {
        const cdouble rotation = phasor(static_cast<double>(turns) / symmetry);
        for (index b = fade.first; b < fade.end; ++b) {
            const sample_window over{ std::max<index>(b - half_width, 0),
                                      std::min(b + half_width, length(sums) - 1) };
            if (const double odds = log_odds(sums, over, b, rotation); odds > most) {
                most = odds;
                made = { b, odds > 0 ? cfloat(rotation) : 1,
                         static_cast<float>(1 / (1 + std::exp(std::abs(odds)))) };
            }
        }
    }
    return made;
}

} // namespace

std::vector<fade_crossing> cross_fades(const std::vector<plane_vector>& gains,
                                       const std::vector<float>& power,
                                       index half_width,
                                       int symmetry)
{
    const auto end = power.begin() + length(gains);
    const float limit =
        deep_fade * std::accumulate(power.begin(), end, 0.0F) / static_cast<float>(gains.size());
    const auto is_deep = [=](float value) { return value < limit; };
    const std::vector<line_moments> sums = running_moments(gains);
    std::vector<fade_crossing> made;
    for (auto first = std::find_if(power.begin(), end, is_deep); first != end;) {
        const auto after = std::find_if_not(first, end, is_deep);
        if (first != power.begin() && after != end) {
            made.push_back(cross_fade(sums, { first - power.begin(), after - power.begin() },
                                      half_width, symmetry));
        }
        first = std::find_if(after, end, is_deep);
    }
    return made;
}

} // namespace gr::rydberg::dsp
