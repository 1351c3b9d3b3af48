// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_fit.h"
#include "preamble_search.h"
#include <deque>

namespace gr::rydberg::dsp {

//! The limits that hold one carrier's false alarms to the wanted rate.
struct detection_thresholds {
    detection_thresholds(const demod_settings& settings, index replicas, index hypotheses);

    double score;     //!< keeps out noise
    double screen;    //!< the same for the coarse search, which is off the peak
    double coherence; //!< keeps out whatever all replicas share, such as payload data
};

//! One carrier: holds its samples, and decides which peaks of the search are frames.
class frame_finder
{
public:
    //! The search and the fit are working space that all carriers share.
    frame_finder(const demod_settings& settings,
                 index carrier,
                 preamble_search& search,
                 frame_fit& fit);

    //! Takes `count` rows of `width` replicas.
    void append(const cfloat* rows, index count, index width);

    //! Adds to `frames` all that the samples so far decide; with `last`, all that is left.
    void advance(bool last, std::deque<frame>& frames);

    //! How many frames began, but were cut short by the end of the stream.
    index cut_frames() const { return d_cut_frames; }

private:
    void scan();
    bool is_decidable(const frame_sync& sync) const;
    bool overlaps_previous(const frame_sync& sync) const;
    void decide(const frame_sync& sync, std::deque<frame>& frames);
    double end_of(const frame_sync& sync) const { return sync.position(d_frame_bits); }
    index received() const { return d_replicas.samples[0].end(); }

    index d_carrier;
    index d_frame_bits;
    preamble_search& d_search;
    frame_fit& d_fit;
    replica_set d_replicas;
    preamble_search::grid d_grid;
    detection_thresholds d_thresholds;
    index d_searched; //!< every start time before this has been searched
    std::deque<frame_fit::preamble_match> d_pending;
    double d_previous_end = -1e300;
    index d_cut_frames = 0;
};

} // namespace gr::rydberg::dsp
