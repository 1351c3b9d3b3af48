// SPDX-License-Identifier: GPL-3.0-or-later
#include "numeric.h"

#include <cstring>

namespace gr::rydberg::dsp {

namespace {

RYDBERG_VECTORISED
void add_scaled_pairs(
    float* __restrict sum, const float* __restrict in, float re, float im, index count)
{
    for (index i = 0; i < 2 * count; i += 2) {
        sum[i] += re * in[i] - im * in[i + 1];
        sum[i + 1] += re * in[i + 1] + im * in[i];
    }
}

// VOLK 2.5's unaligned AVX2 kernel for this loads its weights as if they were aligned,
// and crashes.
RYDBERG_VECTORISED
cfloat dot_pairs(const float* samples, const float* weights, index count)
{
    floats8 sums{};
    floats8 more{};
    index i = 0;
    for (; i + 8 <= count; i += 8) {
        floats8 w;
        floats8 low;
        floats8 high;
        std::memcpy(&w, weights + i, sizeof w);
        std::memcpy(&low, samples + 2 * i, sizeof low);
        std::memcpy(&high, samples + 2 * i + 8, sizeof high);
        sums += low * __builtin_shufflevector(w, w, 0, 0, 1, 1, 2, 2, 3, 3);
        more += high * __builtin_shufflevector(w, w, 4, 4, 5, 5, 6, 6, 7, 7);
    }
    sums += more;
    float re = (sums[0] + sums[4]) + (sums[2] + sums[6]);
    float im = (sums[1] + sums[5]) + (sums[3] + sums[7]);
    for (; i < count; ++i) {
        re += samples[2 * i] * weights[i];
        im += samples[2 * i + 1] * weights[i];
    }
    return { re, im };
}

} // namespace

cfloat dot(const cfloat* samples, const float* weights, index count)
{
    return dot_pairs(reinterpret_cast<const float*>(samples), weights, count);
}

void rotate(volk::vector<cfloat>& values, double step, double centre)
{
    cfloat phase(turn(-step * centre));
    volk_32fc_s32fc_x2_rotator_32fc(values.data(), values.data(), cfloat(turn(step)), &phase,
                                    values.size());
}

void add_scaled(cfloat* sum, const cfloat* in, cfloat scale, index count)
{
    add_scaled_pairs(reinterpret_cast<float*>(sum), reinterpret_cast<const float*>(in),
                     scale.real(), scale.imag(), count);
}

} // namespace gr::rydberg::dsp
