// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_sampler.h"

#include "dsp/core/lanes.h"
#include <array>

namespace gr::rydberg::dsp {

namespace {

using lanes::at;

//! Four symbols of four samples each, which is the usual case: one load then serves them all.
RYDBERG_LANES floats8 four_apart(const cfloat* x, const float* taps, index width)
{
    std::array<floats8, 8> sums{};
    floats8 x0 = at(x);
    floats8 x1 = at(x + 4);
    floats8 x2 = at(x + 8);
    for (index i = 0; i < width; i += 8) {
        const floats8 x3 = at(x + i + 12);
        const floats8 x4 = at(x + i + 16);
        const floats8 even = at(taps + 2 * i);
        const floats8 odd = at(taps + 2 * i + 8);
        sums = {
            sums[0] + x0 * even, sums[1] + x1 * even, sums[2] + x2 * even, sums[3] + x3 * even,
            sums[4] + x1 * odd,  sums[5] + x2 * odd,  sums[6] + x3 * odd,  sums[7] + x4 * odd
        };
        x0 = x2;
        x1 = x3;
        x2 = x4;
    }
    return lanes::totals(sums[0] + sums[4], sums[1] + sums[5], sums[2] + sums[6],
                         sums[3] + sums[7]);
}

RYDBERG_FUSED
void filter_fours(cfloat* out,
                  const cfloat* x,
                  const symbol_sampler::position* p,
                  index count,
                  const float* taps,
                  index width)
{
    for (const auto* end = p + count; p != end; p += 4, out += 4) {
        const cfloat* xa = x + p[0].first_sample;
        const cfloat* xb = x + p[1].first_sample;
        const cfloat* xc = x + p[2].first_sample;
        const cfloat* xd = x + p[3].first_sample;
        const float* row = taps + p[0].first_tap;
        floats8 a{};
        floats8 b{};
        floats8 c{};
        floats8 d{};
        // With a whole number of samples in a symbol the phase seldom changes.
        const bool same_taps = p[0].first_tap == p[1].first_tap &&
                               p[0].first_tap == p[2].first_tap && p[0].first_tap == p[3].first_tap;
        if (same_taps && xb == xa + 4 && xc == xa + 8 && xd == xa + 12) {
            lanes::into(out) = four_apart(xa, row, width);
            continue;
        }
        if (same_taps) {
            for (index i = 0; i < width; i += 4) {
                const floats8 w = at(row + 2 * i);
                a += at(xa + i) * w;
                b += at(xb + i) * w;
                c += at(xc + i) * w;
                d += at(xd + i) * w;
            }
        } else {
            for (index i = 0; i < width; i += 4) {
                a += at(xa + i) * at(row + 2 * i);
                b += at(xb + i) * at(taps + p[1].first_tap + 2 * i);
                c += at(xc + i) * at(taps + p[2].first_tap + 2 * i);
                d += at(xd + i) * at(taps + p[3].first_tap + 2 * i);
            }
        }
        lanes::into(out) = lanes::totals(a, b, c, d);
    }
}

} // namespace

symbol_sampler::symbol_sampler(const frame_format& format, double samples_per_symbol)
    : d_half_width(
          4 * ceil_index(static_cast<double>(format.pulse_half_width()) * samples_per_symbol / 4)),
      d_phases(ceil_index(1024 / samples_per_symbol))
{
    const double period = samples_per_symbol;
    for (index phase = 0; phase <= d_phases; ++phase) {
        const double fraction = static_cast<double>(phase) / static_cast<double>(d_phases);
        for (index k = 1 - d_half_width; k <= d_half_width; ++k) {
            const double tap = format.pulse((fraction - static_cast<double>(k)) / period);
            d_taps.insert(d_taps.end(), 2, static_cast<float>(tap / period));
        }
    }
}

void symbol_sampler::place(double first, double period, index count)
{
    d_count = count;
    d_positions.resize((count + 3) / 4 * 4);
    // In fixed point, whose 32 bits of fraction are off by 1e-4 samples after a million symbols.
    constexpr int point = 32;
    const index origin = floor_index(first);
    const index step = std::llround(std::ldexp(period, point));
    index place = std::llround(std::ldexp(first - static_cast<double>(origin), point));
    for (index i = 0; i < count; ++i, place += step) {
        const index fraction = place & ((index{ 1 } << point) - 1);
        const index phase = (fraction * d_phases + (index{ 1 } << (point - 1))) >> point;
        d_positions[i] = { origin + (place >> point) + 1 - d_half_width, phase * 4 * d_half_width };
    }
    for (index i = count; i < length(d_positions); ++i) {
        d_positions[i] = d_positions[count - 1];
    }
}

void symbol_sampler::sample(const cfloat* x, volk::vector<cfloat>& symbols) const
{
    symbols.resize(d_positions.size());
    filter_fours(symbols.data(), x, d_positions.data(), length(d_positions), d_taps.data(),
                 2 * d_half_width);
    symbols.resize(d_count);
}

} // namespace gr::rydberg::dsp
