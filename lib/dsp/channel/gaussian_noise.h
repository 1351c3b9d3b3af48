// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <array>

namespace gr::rydberg::dsp {

//! White Gaussian noise of unit variance, by Box-Muller on VOLK. Its tails reach 6.7 σ.
class gaussian_noise
{
public:
    static constexpr index batch = 2048;

    explicit gaussian_noise(std::uint64_t seed);

    //! The next `batch` samples.
    const float* next();

private:
    std::array<std::uint64_t, 2> d_state{};
    volk::vector<float> d_radius;
    volk::vector<float> d_angle;
    volk::vector<float> d_out;
};

} // namespace gr::rydberg::dsp
