// SPDX-License-Identifier: GPL-3.0-or-later
#include "constellation.h"

#include "dsp/core/checks.h"
#include <algorithm>
#include <array>

namespace gr::rydberg::dsp {

namespace {

int checked_bits(int bits)
{
    require(bits == 1 || bits == 2 || bits == 4 || bits == 6,
            "bits_per_symbol must be 1, 2, 4 or 6, not ", bits);
    return bits;
}

//! For the levels ±d: d·tanh(2·d·x), within 1e-5, from Lambert's continued fraction.
RYDBERG_VECTORISED
void expect_signs(const float* matched, index count, float d, bool is_real, float* mean)
{
    const auto tanh_twice = [](float value) {
        // Not std::clamp, whose comparisons could trap and so are not vectorised.
        const float within = std::abs(value);
        const float x = within * 3.5F / (0.5F * (within + 3.5F + std::abs(within - 3.5F)));
        const float s = x * x;
        const float half = x * (135135 + s * (17325 + s * (378 + s))) /
                           (135135 + s * (62370 + s * (3150 + s * 28)));
        return std::copysign(2 * half / (1 + half * half), value);
    };
    if (is_real) {
        for (index i = 0; i < count; ++i) {
            mean[2 * i] = tanh_twice(matched[2 * i]);
            mean[2 * i + 1] = 0;
        }
        return;
    }
    for (index i = 0; i < 2 * count; ++i) {
        mean[i] = d * tanh_twice(d * matched[i]);
    }
}

//! The same for more levels, from the likelihood of each. It takes four symbols at a time.
RYDBERG_VECTORISED
void expect_levels(const cfloat* matched,
                   const float* snr,
                   index count,
                   int levels,
                   float d,
                   cfloat* mean,
                   float* energy)
{
    for (index first = 0; first < count; first += 4) {
        const index taken = std::min<index>(4, count - first);
        floats8 x{};
        floats8 gain{};
        for (index k = 0; k < taken; ++k) {
            x[2 * k] = matched[first + k].real();
            x[2 * k + 1] = matched[first + k].imag();
            gain[2 * k] = gain[2 * k + 1] = snr[first + k];
        }
        std::array<floats8, 8> logs;
        floats8 most = floats8{} - 1e37F;
        for (int k = 0; k < levels; ++k) {
            const float level = d * static_cast<float>(2 * k + 1 - levels);
            logs[k] = level * (2 * x - level * gain);
            most = lanes::max(most, logs[k]);
        }
        std::array<floats8, 3> moments{};
        for (int k = 0; k < levels; ++k) {
            const float level = d * static_cast<float>(2 * k + 1 - levels);
            const floats8 weight = lanes::exp(logs[k] - most);
            moments = { moments[0] + weight, moments[1] + level * weight,
                        moments[2] + level * level * weight };
        }
        const floats8 first_moment = moments[1] / moments[0];
        const floats8 second_moment = moments[2] / moments[0];
        for (index k = 0; k < taken; ++k) {
            mean[first + k] = { first_moment[2 * k], first_moment[2 * k + 1] };
            energy[first + k] = second_moment[2 * k] + second_moment[2 * k + 1];
        }
    }
}

//! ln(exp(a) + exp(b))
float log_sum(float a, float b)
{
    const float apart = std::abs(a - b);
    return std::max(a, b) + (apart < 16 ? std::log1p(std::exp(-apart)) : 0);
}

} // namespace

constellation::constellation(int bits)
    : d_bits(checked_bits(bits)),
      d_levels(1 << ((bits + 1) / 2)),
      // The mean of the squares of ±1, ±3, … is (levels² − 1)/3.
      d_half_distance(bits == 1 ? 1 : std::sqrt(1.5F / static_cast<float>(d_levels * d_levels - 1)))
{
}

// With a = 1 − 2·bit: a0, or a0·(2 − a1), or a0·(4 − a1·(2 − a2)).
int constellation::level(int code) const
{
    int value = 0;
    for (int weight = 1; weight < d_levels; weight *= 2) {
        value = ((code & weight) != 0 ? -1 : 1) * (weight - value);
    }
    return value;
}

cfloat constellation::point(const std::uint8_t* bits) const
{
    std::array<int, 2> codes{};
    for (int k = 0; k < d_bits; ++k) {
        codes[k % 2] = 2 * codes[k % 2] + (bits[k] != 0 ? 1 : 0);
    }
    return d_half_distance * cfloat(static_cast<float>(level(codes[0])),
                                    static_cast<float>(d_bits == 1 ? 0 : level(codes[1])));
}

cfloat constellation::nearest(cfloat symbol) const
{
    const auto on_grid = [&](float x) {
        const auto outermost = static_cast<float>(d_levels - 1);
        const float size = std::min(outermost, std::abs(x) / d_half_distance);
        return std::copysign(d_half_distance * static_cast<float>(static_cast<int>(size) | 1), x);
    };
    return { on_grid(symbol.real()), d_bits == 1 ? 0 : on_grid(symbol.imag()) };
}

void constellation::demap(cfloat symbol, float snr, float* llrs) const
{
    for (int axis = 0; axis < std::min(d_bits, 2); ++axis) {
        const float x = axis == 0 ? symbol.real() : symbol.imag();
        if (d_levels == 2) {
            llrs[axis] = 4 * d_half_distance * snr * x;
            continue;
        }
        std::array<float, 8> logs{};
        for (int code = 0; code < d_levels; ++code) {
            const float value = d_half_distance * static_cast<float>(level(code));
            logs[code] = snr * value * (2 * x - value);
        }
        for (int bit = axis, weight = d_levels / 2; bit < d_bits; bit += 2, weight /= 2) {
            std::array<float, 2> sums{ -1e37F, -1e37F };
            for (int code = 0; code < d_levels; ++code) {
                float& sum = sums[(code & weight) != 0 ? 1 : 0];
                sum = log_sum(sum, logs[code]);
            }
            llrs[bit] = sums[0] - sums[1];
        }
    }
}

void constellation::expect(
    const cfloat* matched, const float* snr, index count, cfloat* mean, float* energy) const
{
    if (d_levels > 2) {
        expect_levels(matched, snr, count, d_levels, d_half_distance, mean, energy);
        return;
    }
    expect_signs(reinterpret_cast<const float*>(matched), count, d_half_distance, d_bits == 1,
                 reinterpret_cast<float*>(mean));
    std::fill_n(energy, count, 1.0F);
}

} // namespace gr::rydberg::dsp
