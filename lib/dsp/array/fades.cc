// SPDX-License-Identifier: GPL-3.0-or-later
#include "fades.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A fade is deep where the power is below this share of its mean. Empirical: gains that pass
//! through zero come under it, even after smoothing.
constexpr float deep_fade = 0.5F;

//! Gains do not move in a quite straight line, and the decisions lean to the present one. So the
//! logarithm of the odds is taken at this share. Empirical.
constexpr double odds_discount = 0.45;

//! Σ g and Σ t·g for both coordinates, and Σ |g|², over the blocks before one.
using line_moments = std::array<cdouble, 5>;

//! Those of the blocks `over`, counted from its first. The mean rate at which the gains turn there
//! is taken out, since it would bend the line.
std::vector<line_moments>
running_moments(const std::vector<plane_vector>& gains, sample_window over, index lag)
{
    cfloat turn;
    for (index b = over.first + lag; b < over.end; ++b) {
        turn += inner(gains[b], gains[b - lag]);
    }
    const cdouble step = std::polar(1.0, -std::arg(turn) / static_cast<double>(lag));
    cdouble back = 1;
    std::vector<line_moments> sums(over.size() + 1);
    for (index b = 0; b < over.size(); ++b, back = product(back, step)) {
        sums[b + 1] = sums[b];
        for (std::size_t k = 0; k < 2; ++k) {
            const cdouble gain = product(cdouble(gains[over.first + b][k]), back);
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
    return odds_discount * (rotated - present) / std::max(1.0, left / (2 * count));
}

fade_crossing cross_fade(const std::vector<plane_vector>& gains,
                         sample_window fade,
                         index half_width,
                         int symmetry)
{
    const sample_window near{ std::max<index>(fade.first - half_width, 0),
                              std::min(fade.end + half_width, length(gains)) };
    const std::vector<line_moments> sums = running_moments(gains, near, half_width / 4 + 1);
    fade_crossing made{ fade.first, 1, 0 };
    double most = -50;
    for (int turns = 1; turns < symmetry; ++turns) {
        const cdouble rotation = phasor(static_cast<double>(turns) / symmetry);
        for (index b = fade.first - near.first; b < fade.end - near.first; ++b) {
            const sample_window over{ std::max<index>(b - half_width, 0),
                                      std::min(b + half_width, length(sums) - 1) };
            if (const double odds = log_odds(sums, over, b, rotation); odds > most) {
                most = odds;
                made = { near.first + b, odds > 0 ? cfloat(rotation) : 1,
                         static_cast<float>(1 / (1 + std::exp(std::abs(odds)))) };
            }
        }
    }
    return made;
}

} // namespace

std::vector<sample_window>
find_fades(const std::vector<float>& power, index blocks, index half_width)
{
    const auto first = power.begin();
    const float limit =
        deep_fade * std::accumulate(first, first + blocks, 0.0F) / static_cast<float>(blocks);
    std::vector<sample_window> made;
    for (index b = 1; b + 1 < blocks; ++b) {
        const sample_window near{ std::max<index>(b - half_width / 2, 1),
                                  std::min(b + half_width / 2 + 1, blocks) };
        if (power[b] < limit &&
            std::min_element(first + near.first, first + near.end) == first + b) {
            made.push_back(near);
        }
    }
    return made;
}

std::vector<fade_crossing> cross_fades(std::vector<plane_vector> gains,
                                       const std::vector<sample_window>& fades,
                                       index half_width,
                                       int symmetry)
{
    std::vector<fade_crossing> made;
    for (const sample_window fade : fades) {
        made.push_back(cross_fade(gains, fade, half_width, symmetry));
        if (const cfloat rotation = made.back().rotation; rotation != 1.0F) {
            for (index b = made.back().block; b < length(gains); ++b) {
                gains[b] = { product(gains[b][0], rotation), product(gains[b][1], rotation) };
            }
        }
    }
    return made;
}

} // namespace gr::rydberg::dsp
