// SPDX-License-Identifier: GPL-3.0-or-later
#include "gaussian_noise.h"

#include <gnuradio/xoroshiro128p.h>
#include <algorithm>

namespace gr::rydberg::dsp {

gaussian_noise::gaussian_noise(std::uint64_t seed)
    : d_radius(batch / 2), d_angle(batch / 2), d_out(batch)
{
    xoroshiro128p_seed(d_state.data(), seed);
}

const float* gaussian_noise::next()
{
    constexpr index pairs = batch / 2;
    for (index i = 0; i < pairs; ++i) {
        const std::uint64_t bits = xoroshiro128p_next(d_state.data());
        d_radius[i] =
            (static_cast<float>(static_cast<std::uint32_t>(bits >> 32U)) + 0.5F) * 0x1p-32F;
        d_angle[i] =
            static_cast<float>(static_cast<std::int32_t>(bits)) * static_cast<float>(pi * 0x1p-31);
    }
    volk_32f_log2_32f(d_radius.data(), d_radius.data(), pairs);
    const auto scale = static_cast<float>(2 * std::log(2.0));
    for (float& value : d_radius) {
        value = scale * std::abs(value); // VOLK's logarithm can round to just above 0
    }
    volk_32f_sqrt_32f(d_radius.data(), d_radius.data(), pairs);
    float* first = d_out.data();
    float* second = first + pairs;
    volk_32f_cos_32f(first, d_angle.data(), pairs);
    volk_32f_sin_32f(second, d_angle.data(), pairs);
    volk_32f_x2_multiply_32f(first, first, d_radius.data(), pairs);
    volk_32f_x2_multiply_32f(second, second, d_radius.data(), pairs);
    return first;
}

} // namespace gr::rydberg::dsp
