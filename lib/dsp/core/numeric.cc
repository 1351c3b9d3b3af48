// SPDX-License-Identifier: GPL-3.0-or-later
#include "numeric.h"

#include "lanes.h"
#include <algorithm>
#include <array>
#include <limits>

namespace gr::rydberg::dsp {

namespace {

using lanes::at;
using lanes::into;

RYDBERG_FUSED
void add_scaled_fused(cfloat* sum, const cfloat* in, cfloat scale, index count)
{
    const floats8 scales = lanes::spread(scale);
    index i = 0;
    for (; i + 4 <= count; i += 4) {
        into(sum + i) += lanes::times(at(in + i), scales);
    }
    for (; i < count; ++i) {
        sum[i] += product(in[i], scale);
    }
}

// VOLK 2.5's unaligned AVX2 kernel for this loads its weights as if they were aligned,
// and crashes.
RYDBERG_FUSED
cfloat dot_fused(const cfloat* samples, const float* weights, index count)
{
    floats8 sums{};
    floats8 more{};
    index i = 0;
    for (; i + 8 <= count; i += 8) {
        const floats8 w = at(weights + i);
        sums += at(samples + i) * __builtin_shufflevector(w, w, 0, 0, 1, 1, 2, 2, 3, 3);
        more += at(samples + i + 4) * __builtin_shufflevector(w, w, 4, 4, 5, 5, 6, 6, 7, 7);
    }
    sums += more;
    cfloat sum((sums[0] + sums[4]) + (sums[2] + sums[6]),
               (sums[1] + sums[5]) + (sums[3] + sums[7]));
    for (; i < count; ++i) {
        sum += samples[i] * weights[i];
    }
    return sum;
}

RYDBERG_FUSED
cfloat inner_fused(const cfloat* a, const cfloat* b, index count)
{
    std::array<floats8, 4> sums{};
    index i = 0;
    for (; i + 8 <= count; i += 8) {
        for (index half = 0; half < 2; ++half) {
            const floats8 x = at(a + i + 4 * half);
            const floats8 y = at(b + i + 4 * half);
            sums[half] += x * y;
            sums[2 + half] += x * __builtin_shufflevector(y, y, 1, 0, 3, 2, 5, 4, 7, 6);
        }
    }
    const floats8 total = lanes::totals(sums[0], sums[1], sums[2], sums[3]);
    cfloat sum((total[0] + total[1]) + (total[2] + total[3]),
               (total[5] - total[4]) + (total[7] - total[6]));
    for (; i < count; ++i) {
        sum += product(a[i], std::conj(b[i]));
    }
    return sum;
}

// A short table of phasors, and one for each run of them that is kept in double precision.
RYDBERG_FUSED
void rotate_fused(cfloat* out, const cfloat* in, index count, cdouble start, cdouble step)
{
    constexpr index run = 32;
    std::array<cfloat, run> table;
    cdouble leap = 1;
    for (cfloat& phasor : table) {
        phasor = cfloat(leap);
        leap = product(leap, step);
    }
    std::array<lanes::factor, run / 4> factors;
    for (index i = 0; i < run; i += 4) {
        factors[i / 4] = lanes::prepared(at(&table[i]));
    }
    for (; count >= run; count -= run, in += run, out += run, start = product(start, leap)) {
        const lanes::factor base = lanes::prepared(lanes::spread(cfloat(start)));
#pragma GCC unroll 8
        for (index i = 0; i < run; i += 4) {
            into(out + i) = lanes::times(lanes::times(at(in + i), base), factors[i / 4]);
        }
    }
    for (index i = 0; i < count; ++i) {
        out[i] = product(in[i], product(table[i], cfloat(start)));
    }
}

RYDBERG_FUSED
void decimate_fused(
    float* out, const float* in, index step, index count, const float* taps, index size)
{
    // Eight outputs share each load of the taps, and keep both multipliers busy. Where the taps
    // come in pairs a step apart, neighbouring outputs also share each load of the input.
    constexpr index group = decimation_group;
    const index paired = step % 8 == 0 ? size - size % (2 * step) : 0;
    for (index first = 0; first < count; first += group, in += group * step) {
        std::array<floats8, group> sums{};
        for (index pair = 0; pair < paired; pair += 2 * step) {
            for (index i = pair; i < pair + step; i += 8) {
                const floats8 near = at(taps + i);
                const floats8 far = at(taps + i + step);
                floats8 x = at(in + i);
#pragma GCC unroll 8
                for (index k = 0; k < group; ++k) {
                    sums[k] += x * near;
                    x = at(in + (k + 1) * step + i);
                    sums[k] += x * far;
                }
            }
        }
        for (index i = paired; i < size; i += 8) {
            const floats8 w = at(taps + i);
#pragma GCC unroll 8
            for (index k = 0; k < group; ++k) {
                sums[k] += at(in + k * step + i) * w;
            }
        }
        const std::array<floats8, 2> pairs{ lanes::totals(sums[0], sums[1], sums[2], sums[3]),
                                            lanes::totals(sums[4], sums[5], sums[6], sums[7]) };
        for (index k = 0; k < group; ++k) {
            out[first + k] = pairs[k / 4][2 * (k % 4)] + pairs[k / 4][2 * (k % 4) + 1];
        }
    }
}

RYDBERG_FUSED
int count_beyond_fused(const float* values, index count, float limit)
{
    int beyond = 0;
    for (index i = 0; i < count; ++i) {
        beyond += static_cast<int>(!(std::abs(values[i]) <= limit));
    }
    return beyond;
}

RYDBERG_FUSED
int copy_counting_fused(float* __restrict out, const float* in, index count)
{
    int invalid = 0;
    for (index i = 0; i < count; ++i) {
        out[i] = in[i];
        invalid += static_cast<int>(!(std::abs(in[i]) <= std::numeric_limits<float>::max()));
    }
    return invalid;
}

} // namespace

int copy_counting_invalid(float* out, const float* in, index count)
{
    return copy_counting_fused(out, in, count);
}

int count_beyond(const float* values, index count, float limit)
{
    return count_beyond_fused(values, count, limit);
}

cfloat dot(const cfloat* samples, const float* weights, index count)
{
    return dot_fused(samples, weights, count);
}

cfloat inner(const cfloat* a, const cfloat* b, index count) { return inner_fused(a, b, count); }

void rotate(cfloat* out, const cfloat* in, index count, double step, double centre)
{
    rotate_fused(out, in, count, phasor(-step * centre), phasor(step));
}

void add_scaled(cfloat* sum, const cfloat* in, cfloat scale, index count)
{
    add_scaled_fused(sum, in, scale, count);
}

void decimate(float* out, const float* in, index step, index count, const volk::vector<float>& taps)
{
    decimate_fused(out, in, step, count, taps.data(), length(taps));
}

} // namespace gr::rydberg::dsp
