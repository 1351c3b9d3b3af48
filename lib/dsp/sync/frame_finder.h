// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_cadence.h"
#include "frame_fit.h"
#include "preamble_search.h"
#include "signature_book.h"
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
    //! All carriers share the last three. The search and the fit are working space.
    frame_finder(const demod_settings& settings,
                 index carrier,
                 preamble_search& search,
                 frame_fit& fit,
                 offset_tracker& tracker);

    //! Takes `count` rows of `width` replicas.
    void append(const cfloat* rows, index count, index width);

    //! Adds to `frames` all that the samples so far decide; with `last`, all that is left.
    void advance(bool last, std::deque<frame>& frames);

    //! How many frames began, but were cut short by the end of the stream.
    index cut_frames() const { return d_cut_frames; }

private:
    struct candidate {
        frame_sync sync;
        double score;
        signature_book::verdict verdict;

        bool is_sure() const { return verdict.from == signature_book::sender::own; }
    };

    void search(bool last);
    bool take_if_there(const frame_sync& due);
    void scan();
    candidate judged(const frame_fit::preamble_match& match) const;
    bool is_clean(const candidate& found) const;
    void probe_around(const frame_sync& peak);
    bool is_preamble(const frame_fit::preamble_match& match) const;
    void queue(candidate found);
    bool is_decidable(const candidate& next) const;
    bool overlaps_previous(const frame_sync& sync) const;
    bool has_rival(const candidate& next) const;
    signature_book::verdict credit(const frame& made) const;
    std::optional<frame> own_frame(const candidate& next, frame made);
    void decide(const candidate& next, std::deque<frame>& frames);
    double end_of(const frame_sync& sync) const { return sync.position(d_frame_bits); }
    index received() const { return d_replicas.samples[0].end(); }

    index d_carrier;
    index d_frame_bits;
    index d_preamble_bits;
    preamble_search& d_search;
    frame_fit& d_fit;
    offset_tracker& d_tracker;
    replica_set d_replicas;
    signature_book d_signatures;
    preamble_search::grid d_grid;
    detection_thresholds d_thresholds;
    preamble_search::grid d_wide_grid; //!< for acquiring a common offset, with fewer replicas
    double d_wide_screen;
    double d_wide_from; //!< the reach in Hz from which on that is used
    double d_resolution;
    double d_sample_rate;
    frame_cadence d_cadence;
    index d_searched; //!< every start time before this has been searched
    std::deque<candidate> d_pending;
    double d_previous_start = -1e300;
    double d_previous_end = -1e300;
    double d_previous_misfit = 0;
    index d_cut_frames = 0;
};

} // namespace gr::rydberg::dsp
