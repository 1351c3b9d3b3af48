// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_sampler.h"

#include "lanes.h"

namespace gr::rydberg::dsp {

namespace {

using lanes::at;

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
        if (p[0].first_tap == p[1].first_tap && p[0].first_tap == p[2].first_tap &&
            p[0].first_tap == p[3].first_tap) {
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

symbol_sampler::symbol_sampler(const demod_settings& settings)
    : d_reach(4 * ceil_index(static_cast<double>(settings.format.pulse_reach()) *
                             settings.samples_per_symbol() / 4)),
      d_phases(ceil_index(1024 / settings.samples_per_symbol()))
{
    const double period = settings.samples_per_symbol();
    for (index phase = 0; phase <= d_phases; ++phase) {
        const double fraction = static_cast<double>(phase) / static_cast<double>(d_phases);
        for (index k = 1 - d_reach; k <= d_reach; ++k) {
            const double tap = settings.format.pulse((fraction - static_cast<double>(k)) / period);
            d_taps.insert(d_taps.end(), 2, static_cast<float>(tap / period));
        }
    }
}

void symbol_sampler::place(double first, double period, index count)
{
    d_count = count;
    d_positions.resize((count + 3) / 4 * 4);
    for (index i = 0; i < length(d_positions); ++i) {
        const double place = first + static_cast<double>(std::min(i, count - 1)) * period;
        const index whole = floor_index(place);
        const double phase = (place - static_cast<double>(whole)) * static_cast<double>(d_phases);
        d_positions[i] = { whole + 1 - d_reach, floor_index(phase + 0.5) * 4 * d_reach };
    }
}

void symbol_sampler::sample(const cfloat* x, volk::vector<cfloat>& symbols) const
{
    symbols.resize(d_positions.size());
    filter_fours(symbols.data(), x, d_positions.data(), length(d_positions), d_taps.data(),
                 2 * d_reach);
    symbols.resize(d_count);
}

} // namespace gr::rydberg::dsp
