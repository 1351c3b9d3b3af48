// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cfo_tracker.h"
#include "search_whitener.h"

namespace gr::rydberg::dsp {

/*!
 * The coarse search over start time, CFO and SCO.
 *
 * Each replica is correlated with the preamble at each frequency step, and divided by its
 * own power over the same window. On noise of any level that score is exponential with
 * mean 1. A hypothesis picks one step for each replica and adds their scores, so no gain
 * or phase has to be known. Replicas that are correlated are whitened first.
 */
class preamble_search
{
public:
    //! The frequency hypotheses for one carrier.
    struct grid {
        index cfo_steps; //!< to each side
        std::vector<double> scos;
        std::vector<std::vector<index>> shifts; //!< in steps, by SCO and replica
        std::vector<index> max_shifts;          //!< by replica

        index replicas() const { return length(max_shifts); }
        index size() const { return (2 * cfo_steps + 1) * length(scos); }
    };

    explicit preamble_search(const demod_settings& settings);

    //! Throws if the search would be too large.
    grid plan(const std::vector<double>& frequencies) const;

    //! The start times, in samples, that one scan covers.
    index hop() const { return d_hop; }

    //! The end of the samples that a scan from `first` reads.
    index needs(index first) const { return first - d_guard + d_forward.size(); }

    //! The peaks above `threshold` that start from `first` on, in order of time.
    std::vector<frame_sync> scan(const replica_set& replicas,
                                 grid hypotheses,
                                 cfo_tracker::band band,
                                 index first,
                                 double threshold);

private:
    volk::vector<cfloat> matched_spectrum(index symbols);
    void filter(const volk::vector<cfloat>& matched, index shift, float* power, index count);
    void score_replica(const sample_queue<cfloat>& samples,
                       index first,
                       index centre,
                       index steps,
                       volk::vector<float>& scores);
    void score(const replica_set& replicas, const grid& hypotheses, index first, index centre);
    const float* scores(const grid& hypotheses, index sco, index cfo, index replica) const;
    float sum_at(const grid& hypotheses, index sco, index cfo, index lag) const;
    frame_sync guess(index lag, index cfo, double sco) const;
    std::vector<frame_sync> separate_peaks(const grid& hypotheses, double threshold) const;
    std::vector<frame_sync> all_peaks(const grid& hypotheses, double threshold) const;

    demod_settings d_settings;
    index d_stride; //!< samples from one start time to the next
    index d_guard;  //!< samples of the template before its first symbol
    complex_ifft d_inverse;
    complex_fft d_forward;
    index d_lags;
    index d_hop;
    index d_step_bins;
    double d_step; //!< Hz
    volk::vector<cfloat> d_preamble;
    volk::vector<cfloat> d_pulse;
    volk::vector<cfloat> d_spectrum; //!< two periods, so that any shift is contiguous
    volk::vector<float> d_power;
    volk::vector<float> d_weight;
    std::vector<volk::vector<float>> d_scores; //!< by replica: a row of lags for each step
    volk::vector<float> d_sum;
    volk::vector<float> d_best;
    search_whitener d_whitener;
};

} // namespace gr::rydberg::dsp
