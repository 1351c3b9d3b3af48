// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "comb.h"
#include "dsp/core/exact_phase.h"
#include "dsp/core/stream_kernel.h"
#include "lo_faults.h"
#include "lo_steps.h"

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
        lo_steps steps = {};
    };

    explicit fmlo(const settings& wanted);

    //! Takes a new comb and amplitude. The steps stay.
    void retune(const settings& wanted);

    void push(const inputs& /*in*/, index /*count*/) override {}
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    static constexpr index batch = 1024;

    //! The phasor of a harmonic of the rate at each sample of a batch, relative to the first.
    struct harmonic {
        volk::vector<double> cos;
        volk::vector<double> sin;
    };

    void enter_step();
    void find_area(double phase);
    void synthesise(cfloat* out, double phase);

    settings d_settings{};
    step_clock d_clock;
    comb d_lo{}; //!< in the present step
    lo_faults d_faults;
    exact_phase d_modulation{ 0, 1 };
    exact_phase d_carrier{ 0, 1 };
    gaussian_process d_wander;
    index d_next;
    std::vector<harmonic> d_harmonics; //!< from the fundamental on
    volk::vector<double> d_cycles;
    volk::vector<double> d_area;
    volk::vector<double> d_wandered; //!< what the wander adds to d_area
    volk::vector<double> d_errors;   //!< of the deviation, as ratios
    volk::vector<cfloat> d_rotation; //!< by the step's offset
    volk::vector<cfloat> d_echo;
    volk::vector<cfloat> d_out;
};

} // namespace gr::rydberg::dsp
