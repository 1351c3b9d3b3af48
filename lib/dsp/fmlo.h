// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "exact_phase.h"
#include "stream_kernel.h"

namespace gr::rydberg::dsp {

//! lo(t) = exp(j·β·sin(2π·rate·t + phase)), with β = deviation/rate.
struct modulation {
    double deviation;
    double rate;
    double phase;

    double beta() const { return deviation / rate; }

    //! The comb line beyond which all are 60 dB or more below the strongest.
    double edge_line() const { return beta() == 0 ? 0 : beta() + 3.7 * std::cbrt(beta()) + 1; }

    void check() const;
};

/*!
 * The FMLO. Each batch starts from the exact modulation phase of its first sample, and
 * the angle is reduced to one turn in double precision before it becomes a float.
 */
class fmlo : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        modulation lo;
        double amplitude;
        index first_sample;
    };

    explicit fmlo(const settings& wanted);
    void retune(const settings& wanted);

    void push(const inputs& /*in*/, index /*count*/) override {}
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    static constexpr index batch = 1024;

    settings d_settings{};
    exact_phase d_modulation{ 0, 1 };
    index d_next;
    volk::vector<double> d_cos_step;
    volk::vector<double> d_sin_step;
    volk::vector<cfloat> d_out;
};

} // namespace gr::rydberg::dsp
