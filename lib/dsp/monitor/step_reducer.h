// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"
#include "burst_detector.h"
#include "dsp/core/stream_kernel.h"
#include "step_finder.h"
#include <deque>

namespace gr::rydberg::dsp {

/*!
 * Reduces the IF under a stepping FMLO to one step_report for each step, and one for its end.
 *
 * A step's emitters are found and taken out one after another, the strongest first. What is left is
 * searched for short bursts, and its covariance is kept, which shows any wide emitter.
 */
class step_reducer : public stream_kernel
{
public:
    using settings = step_settings;

    explicit step_reducer(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return &d_report; }

    //! Says that samples were lost between two times. A step that touches them is not used.
    void note_gap(double start, double stop);

private:
    bool touches_gap();
    void analyse(const float* samples, index count, double rate);
    void report(const folded_spectrum& spectrum, replica_set_report set, bin_range bins);
    void take(folded_spectrum& spectrum, const beam& emitter);
    void keep_covariance(const folded_spectrum& spectrum);

    settings d_settings;
    step_finder d_finder;
    spectrum_folder d_folder;
    energy_detector d_detector;
    burst_detector d_bursts;
    transform_cache<complex_ifft> d_inverse;
    transform_cache<complex_fft> d_forward;
    std::vector<replica_set_report> d_taken; //!< artefacts too
    std::vector<char> d_is_taken;            //!< by bin
    lanes::vector d_is_quiet;
    snapshot_rows d_rows;
    std::deque<std::pair<double, double>> d_gaps;
    double d_searched_until = -1; //!< for bursts
    step_report d_report{};
};

} // namespace gr::rydberg::dsp
