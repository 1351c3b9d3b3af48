// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "comb.h"
#include "dsp/core/exact_phase.h"
#include "dsp/core/stream_kernel.h"
#include "lo_faults.h"

namespace gr::rydberg::dsp {

/*!
 * The FMLO. Each batch starts from the exact modulation phase of its first sample, and
 * the angle is reduced to one cycle in double precision before it becomes a float.
 */
class fmlo : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        comb lo;
        double amplitude;
        index first_sample;
        lo_faults faults = {};
    };

    explicit fmlo(const settings& wanted);

    //! Takes a new comb and amplitude.
    void retune(const settings& wanted);

    void push(const inputs& /*in*/, index /*count*/) override {}
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    static constexpr index batch = 1024;

    //! The phasor of a harmonic of the rate at each sample of a batch, relative to the first.
    struct steps {
        volk::vector<double> cos;
        volk::vector<double> sin;
    };

    void find_area(double phase);
    void synthesise(cfloat* out, double phase);

    settings d_settings{};
    exact_phase d_modulation{ 0, 1 };
    gaussian_process d_wander;
    index d_next;
    std::vector<steps> d_steps; //!< from the fundamental on
    volk::vector<double> d_cycles;
    volk::vector<double> d_area;
    volk::vector<double> d_wandered; //!< what the wander adds to d_area
    volk::vector<double> d_errors;   //!< of the deviation, as ratios
    volk::vector<cfloat> d_echo;
    volk::vector<cfloat> d_out;
};

} // namespace gr::rydberg::dsp
