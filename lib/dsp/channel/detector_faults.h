// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/exact_phase.h"
#include "gaussian_process.h"
#include <optional>
#include <vector>

namespace gr::rydberg::dsp {

//! What a bench adds to a detector. Each is off at its default.
struct detector_faults {
    index decimation = 1; //!< the recorder takes one input sample in so many, with no filter
    fluctuation gain_noise = {};
    double high_pass = 0; //!< the corner in Hz
    std::vector<double> hum_frequencies = {};
    std::vector<double> hum_amplitudes = {}; //!< rms
};

//! AC coupling, jf/(corner + jf), by the bilinear transform. It starts settled.
class high_pass
{
public:
    //! The corner is in cycles per sample.
    explicit high_pass(double corner);

    double operator()(double sample)
    {
        d_out = d_gain * (sample - d_last.value_or(sample)) + (2 * d_gain - 1) * d_out;
        d_last = sample;
        return d_out;
    }

    //! Left to decay, its output would end among the subnormal numbers, which are slow.
    void flush_subnormal()
    {
        if (std::abs(d_out) < 1e-100) {
            d_out = 0;
        }
    }

private:
    double d_gain;
    std::optional<double> d_last;
    double d_out = 0;
};

//! Steady sinusoids with random phases, such as the mains and its harmonics.
class hum
{
public:
    hum() = default;
    hum(const detector_faults& faults, double sample_rate, std::uint64_t seed);

    //! Adds them to `count` samples, from the sample `first` on.
    void add_to(float* samples, index first, index count) const;

private:
    static constexpr index batch = 1024;

    struct line {
        exact_phase phase;
        cdouble start;
        std::vector<cfloat> steps;
    };
    std::vector<line> d_lines;
};

} // namespace gr::rydberg::dsp
