// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "factor_analysis.h"
#include "sco_search.h"
#include "signature_tracker.h"
#include <deque>

namespace gr::rydberg::dsp {

/*!
 * Combines one emitter's replicas, whatever its modulation.
 *
 * Each batch has weights from a window centred on it. A sample-clock offset (SCO) shifts the
 * replica at the IF f by sco·f, which would average their covariance away, so it is estimated and
 * removed first. The covariance gives the noise, any other emitter, and the plane in which a
 * signature_tracker follows this one. That leaves an overall phase open. It is chosen to match the
 * last batch's, which keeps the output's phase continuous.
 */
class replica_tracker : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        std::vector<double> frequencies;
        double averaging;
        double max_clock_error;
        double scale = 1;
        cmatrix plane{}; //!< as other_emitters() takes it, or empty to follow the strongest emitter
    };

    explicit replica_tracker(const settings& wanted);

    //! Takes new frequencies, as many as before, from the next batch on.
    void retune(const settings& wanted);

    //! The same for another emitter, which begins `ahead` samples after those pushed so far. No
    //! window spans that point.
    void retune_at(index ahead, const settings& wanted);

    //! Throws if those would.
    void check(const settings& wanted) const;

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

    index samples_with_signal() const { return d_with_signal; }

    //! Those beside another emitter that was not nulled.
    index samples_with_others() const { return d_with_others; }

    //! How many samples were pushed, and are in no batch yet.
    index held() const { return d_queues[0].end() - d_made; }

private:
    index replicas() const { return length(d_queues); }
    void remove_sco(double sco, index count, index origin);
    double noise_dependence(index count) const;
    bool is_impulsive(const factor_model& heard, index count) const;
    bool has_several_emitters(const factor_model& heard, index count);
    bool follow(const cmatrix& sampled, index count, double dependence);
    void combine(sample_window batch);
    void hold(sample_window batch);
    void process(index count, sample_window batch);

    settings d_settings;
    index d_window;
    std::deque<std::pair<index, settings>> d_retunes;
    index d_tuned_from = 0;
    std::vector<sample_queue<cfloat>> d_queues;
    replica_rows d_rows; //!< the window
    sco_search d_sco_search;
    signature_tracker d_tracker;
    index d_block = 1;
    cmatrix d_projection; //!< from the replicas to the tracker's coordinates
    cmatrix d_plane;      //!< from a direction in those to a signature
    cvector d_signature;  //!< as at the end of the last batch
    cvector d_weights;    //!< likewise
    double d_sco = 0;
    double d_strength = 0; //!< a decaying peak of the signal's power
    index d_with_signal = 0;
    index d_with_others = 0;
    volk::vector<cfloat> d_out;
    index d_made = 0;
};

} // namespace gr::rydberg::dsp
