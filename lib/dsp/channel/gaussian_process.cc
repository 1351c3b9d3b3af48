// SPDX-License-Identifier: GPL-3.0-or-later
#include "gaussian_process.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! Of the knots, in standard deviations of the smoothing. The variance then ripples by under 1e-8.
constexpr double noise_spacing = 0.7;

//! The output function of SplitMix64.
std::uint64_t scrambled(std::uint64_t bits)
{
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
}

} // namespace

std::uint64_t derived_seed(std::uint64_t seed, std::uint64_t stream)
{
    return scrambled(scrambled(seed) + (stream + 1) * 0x9e3779b97f4a7c15U);
}

double gaussian_at(std::uint64_t seed, index position)
{
    const std::uint64_t bits = derived_seed(seed, static_cast<std::uint64_t>(position));
    const double uniform = (static_cast<double>(bits >> 32U) + 0.5) * 0x1p-32;
    const double cycles = static_cast<double>(bits & 0xffffffffU) * 0x1p-32;
    return std::sqrt(-2 * std::log(uniform)) * std::cos(two_pi * cycles);
}

// Smoothing by exp(−t²/2s²) gives the power spectrum exp(−f²/2·width²) if s = 1/(√8·π·width).
gaussian_process::gaussian_process(const fluctuation& wanted)
    : d_seed(wanted.seed),
      d_grid_rate(std::sqrt(8.0) * pi * wanted.width / noise_spacing * points_per_knot)
{
    require_within("a fluctuation's rms", wanted.rms, 0, 1);
    require_within("a fluctuation's width", wanted.width, 1e-9, 1e6);
    const double scale = wanted.rms * std::sqrt(noise_spacing / std::sqrt(pi));
    for (index i = 0; i < length(d_smoothing); ++i) {
        const double time = noise_spacing * (static_cast<double>(i) / points_per_knot - half_width);
        d_smoothing[i] = scale * std::exp(-time * time / 2);
    }
}

double gaussian_process::on_grid(index point)
{
    const index knot = floor_index(static_cast<double>(point) / points_per_knot);
    if (knot != d_knot) {
        const bool is_next = knot == d_knot + 1;
        std::rotate(d_knots.begin(), d_knots.end() - 1, d_knots.end());
        for (index k = 0; k < (is_next ? 1 : length(d_knots)); ++k) {
            d_knots[k] = gaussian_at(d_seed, knot + half_width - k);
        }
        d_knot = knot;
    }
    double sum = 0;
    for (index k = 0; k < length(d_knots); ++k) {
        sum += d_knots[k] * d_smoothing[point + (k - knot) * points_per_knot];
    }
    return sum;
}

void gaussian_process::move_to(index below)
{
    std::rotate(d_near.begin(), d_near.begin() + 1, d_near.end());
    for (index i = below == d_below + 1 ? 3 : 0; i < 4; ++i) {
        d_near[i] = on_grid(below - 1 + i);
    }
    d_below = below;
}

} // namespace gr::rydberg::dsp
