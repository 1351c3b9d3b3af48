// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numeric.h"

namespace gr::rydberg::dsp {

/*!
 * The phase of a sinusoid at any sample, with no accumulated error.
 *
 * frequency/sample_rate is held as a 128-bit fraction of a cycle. 64 bits are too few:
 * an FMLO multiplies the error of its modulation phase by β, which can be thousands.
 */
class exact_phase
{
public:
    exact_phase(double frequency, double sample_rate)
    {
        // Binary long division. fmod, doubling and this subtraction are all exact.
        double rest = std::fmod(std::abs(frequency), sample_rate);
        for (int bit = 0; bit < 128; ++bit) {
            rest *= 2;
            d_step <<= 1U;
            if (rest >= sample_rate) {
                rest -= sample_rate;
                d_step |= 1U;
            }
        }
        if (frequency < 0) {
            d_step = -d_step;
        }
    }

    //! The phase in cycles, from 0 to 1.
    double cycles(index sample) const
    {
        const fraction phase = d_step * static_cast<fraction>(sample);
        return static_cast<double>(static_cast<std::uint64_t>(phase >> 64U)) * 0x1p-64;
    }

    cdouble phasor(index sample) const { return dsp::phasor(cycles(sample)); }

private:
    using fraction = __uint128_t;
    fraction d_step = 0;
};

} // namespace gr::rydberg::dsp
