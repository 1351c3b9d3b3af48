// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_weights.h"
#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "sco_periodogram.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * Combines one emitter's replicas, whatever its modulation.
 *
 * Each batch has weights from a window centred on it. A sample-clock offset (SCO) shifts the
 * replica at the IF f by sco·f, which would average their covariance away, so it is estimated and
 * removed first. The covariance leaves a signature's overall phase open. That is chosen to match
 * the last batch's, which keeps the output's phase continuous.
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
    double find_sco(index count);
    double remaining_sco(index count);
    cdouble sco_phasor(double sco, index replica, index samples) const;
    void remove_sco(double sco, index count, index origin);
    bool holds_signal(const std::vector<cdouble>& sums, index count) const;
    std::vector<cdouble> covariance(index count) const;

    settings d_settings;
    index d_window;
    index d_run = 1;   //!< samples over which any SCO leaves the replicas coherent
    double d_span = 0; //!< from the lowest signed IF to the highest
    std::optional<sco_periodogram> d_periodogram;
    std::vector<sample_queue<cfloat>> d_queues;
    std::vector<volk::vector<cfloat>> d_rows; //!< the window, by replica
    one_emitter d_fit;                        //!< as at the end of the last batch
    double d_sco = 0;
    double d_strength = 0; //!< a decaying peak of the signal's power
    index d_with_signal = 0;
    volk::vector<cfloat> d_out;
    index d_made = 0;
};

} // namespace gr::rydberg::dsp
