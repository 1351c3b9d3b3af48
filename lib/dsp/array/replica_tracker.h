// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_weights.h"
#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/fourier.h"

namespace gr::rydberg::dsp {

/*!
 * Combines one emitter's replicas, whatever its modulation.
 *
 * Each batch has weights from a window centred on it. A clock error turns each replica in
 * proportion to its IF and would blur their covariance, so that slope is found and taken out
 * first. A signature has no phase of its own, and is given that of the one before.
 */
class replica_tracker : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        std::vector<double> frequencies;
        double averaging;
        double max_clock_error;
    };

    explicit replica_tracker(const settings& wanted);

    //! Takes new frequencies, as many as before.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

    index samples_with_signal() const { return d_with_signal; }

private:
    index replicas() const { return length(d_queues); }
    double find_slope(index count);
    double remaining_slope(index count);
    cdouble turned(double slope, index replica, index samples) const;
    void take_out(double slope, index count, index origin);
    bool holds_signal(const std::vector<cdouble>& sums, index count) const;
    std::vector<cdouble> covariance(index count) const;

    settings d_settings;
    index d_window;
    index d_stretch = 1; //!< samples over which any slope leaves the replicas coherent
    double d_span = 0;   //!< from the lowest signed IF to the highest
    std::unique_ptr<complex_fft> d_periodogram;
    std::vector<sample_queue<cfloat>> d_queues;
    std::vector<volk::vector<cfloat>> d_rows; //!< the window, by replica
    one_emitter d_fit;                        //!< as at the end of the last batch
    double d_slope = 0;
    double d_strength = 0; //!< of the signal lately
    index d_with_signal = 0;
    volk::vector<cfloat> d_out;
    index d_made = 0;
};

} // namespace gr::rydberg::dsp
