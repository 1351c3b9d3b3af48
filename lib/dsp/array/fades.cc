// SPDX-License-Identifier: GPL-3.0-or-later
#include "fades.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A fade is deep where the power is below this share of its mean. Empirical: gains that do pass
//! through zero stay well under it, even after smoothing.
constexpr float deep_fade = 0.3F;

//! Σ g and Σ t·g, for both coordinates.
using line_moments = std::array<cdouble, 4>;

fade_crossing cross_fade(const std::vector<plane_vector>& gains, sample_window fade, int symmetry)
{
    const index margin = fade.size() / 4 + 2;
    const sample_window over{ std::max<index>(fade.first - margin, 0),
                              std::min(fade.end + margin, length(gains)) };
    const auto count = static_cast<double>(over.size());
    const double middle = static_cast<double>(over.first + over.end - 1) / 2;
    std::vector<line_moments> from(over.size() + 1); // the sums from each block on
    double energy = 0;
    for (index b = over.end - 1; b >= over.first; --b) {
        for (index k = 0; k < 2; ++k) {
            const cdouble gain = gains[b][k];
            const line_moments& later = from[b + 1 - over.first];
            from[b - over.first][k] = later[k] + gain;
            from[b - over.first][2 + k] = later[2 + k] + (static_cast<double>(b) - middle) * gain;
            energy += std::norm(gain);
        }
    }
    const auto explained = [&](index block, cdouble rotation) {
        double sum = 0;
        for (index k = 0; k < 4; ++k) {
            sum += std::norm(from[0][k] + (rotation - 1.0) * from[block - over.first][k]) /
                   (k < 2 ? count : count * (count * count - 1) / 12);
        }
        return sum;
    };

    fade_crossing rival{ fade.first, 1, 0 };
    double most = 0;
    for (int turns = 1; turns < symmetry; ++turns) {
        const cdouble rotation = phasor(static_cast<double>(turns) / symmetry);
        for (index b = fade.first; b < fade.end; ++b) {
            if (const double sum = explained(b, rotation); sum > most) {
                most = sum;
                rival = { b, cfloat(rotation), 0 };
            }
        }
    }
    // What no line explains, such as phase noise, counts as noise.
    const double present = explained(fade.first, 1);
    const double noise = std::max(1.0, (energy - std::max(most, present)) / (2 * count));
    const double log_odds = (most - present) / noise;
    return { rival.block, log_odds > 0 ? rival.rotation : 1,
             static_cast<float>(1 / (1 + std::exp(std::min(std::abs(log_odds), 50.0)))) };
}

} // namespace

std::vector<fade_crossing>
cross_fades(const std::vector<plane_vector>& gains, const std::vector<float>& power, int symmetry)
{
    const auto end = power.begin() + length(gains);
    const float limit =
        deep_fade * std::accumulate(power.begin(), end, 0.0F) / static_cast<float>(gains.size());
    const auto is_deep = [=](float value) { return value < limit; };
    std::vector<fade_crossing> made;
    for (auto first = std::find_if(power.begin(), end, is_deep); first != end;) {
        const auto after = std::find_if_not(first, end, is_deep);
        if (first != power.begin() && after != end) {
            made.push_back(
                cross_fade(gains, { first - power.begin(), after - power.begin() }, symmetry));
        }
        first = std::find_if(after, end, is_deep);
    }
    return made;
}

} // namespace gr::rydberg::dsp
