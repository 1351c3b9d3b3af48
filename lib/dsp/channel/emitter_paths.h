// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "gaussian_process.h"

namespace gr::rydberg::dsp {

/*!
 * What a bench does to each emitter's stream: a gain, drift, Rician fading and phase noise.
 *
 * The phase noise is the LO's. The atoms see only the LO's phase against each emitter's, so one
 * random walk that is taken from all the emitters does the same at a much lower sample rate.
 */
class emitter_paths : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        std::vector<cdouble> gains;
        std::vector<double> drifts; //!< in Hz/s
        double drift_time;          //!< for which a drift goes on, to either side of its start
        std::vector<index> sources; //!< streams with the same number fade together
        double scattered;           //!< the share of the power that fades, 1/(K + 1)
        double fading_width;
        double linewidth;
        std::uint64_t seed;
    };

    explicit emitter_paths(const settings& wanted);

    //! Takes new gains.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int port) const override { return d_paths[port].out.data(); }

private:
    static constexpr index batch = 256;

    struct path {
        gaussian_process in_phase;
        gaussian_process quadrature;
        sample_queue<cfloat> queue;
        std::vector<cfloat> out;
    };

    double next_phase_step(index sample);

    settings d_settings;
    std::vector<path> d_paths;
    std::vector<double> d_step_taps;
    sample_queue<double> d_white;
    double d_phase = 0; //!< of the LO, in cycles
};

} // namespace gr::rydberg::dsp
