// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/filter_design.h"

namespace gr::rydberg::dsp {

//! H(f) = 1/(1 + jf/bandwidth)
inline cdouble one_pole(double frequency, double bandwidth)
{
    return 1.0 / cdouble(1, frequency / bandwidth);
}

//! Refuses a pole whose tail is longer than a centred_filter.
void check_pole(double bandwidth, double sample_rate);

/*!
 * The atoms' response at the IF: one pole, or a table if there is one. A table is
 * interpolated in magnitude and phase, and falls as 1/f beyond its last point.
 */
struct atomic_response {
    double bandwidth;
    std::vector<double> frequencies;
    std::vector<cdouble> values;

    //! The response and the anti-alias filter as one, which both simulators apply.
    centred_filter sampled(double sample_rate) const;
};

/*!
 * FM-to-AM conversion. At the instantaneous frequency f the LO's amplitude is multiplied
 * by 1 + Σ_k coefficients[k − 1]·(f/span)^k.
 */
struct fm_to_am {
    std::vector<double> coefficients;
    double span;

    void check() const;
    double operator()(double frequency) const;
};

} // namespace gr::rydberg::dsp
