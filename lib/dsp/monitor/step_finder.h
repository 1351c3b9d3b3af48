// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "step_scores.h"
#include <optional>

namespace gr::rydberg::dsp {

//! A stretch of the stream under one setting. It is clean but for its ends, where the FMLO changes.
struct found_step {
    index setting;
    bool is_shown;
    index begin;
    index clean_begin;
    index clean_end;
    index end;
};

/*!
 * Cuts the IF into the FMLO's steps, with no trigger.
 *
 * The likeliest run of steps over the next few dwells is found by the Viterbi algorithm, on a
 * semi-Markov chain: a step usually lasts about a dwell and leads to the next setting, and anything
 * else has a cost. The first step of that run is then kept, and its end found to a few samples.
 */
class step_finder
{
public:
    explicit step_finder(const step_settings& settings);

    void push(const float* samples, index count) { d_samples.append(samples, count); }

    //! The next step, if enough has come. Once the stream `has_ended`, that is all that is left.
    std::optional<found_step> next(bool has_ended);

    //! They are there until the next call of either of those.
    const float* samples(const found_step& step) const { return d_samples.at(step.clean_begin); }

    index received() const { return d_samples.end(); }

private:
    index frames() const { return length(d_scores) / d_settings; }
    index hop() const { return d_scorer.size() / 2; }
    std::pair<index, index> first_of_likeliest_run(index frames) const;
    bool is_shown(index setting, index frames) const;
    index blank_frames(index setting, index first, index direction) const;
    index find_edges(found_step& step, index count) const;

    step_scores d_scorer;
    index d_settings;
    double d_dwell; //!< in frames
    index d_settling;
    sample_queue<float> d_samples;
    std::vector<float> d_scores; //!< by frame and setting, from d_first_frame on
    index d_first_frame = 0;
    std::optional<index> d_last_setting;
    index d_begin = 0; //!< of the next step
    index d_clean_begin = 0;
};

} // namespace gr::rydberg::dsp
