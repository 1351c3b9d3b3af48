// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_assigner.h"
#include "cfar_thresholds.h"
#include "preamble_search.h"
#include "sync_flywheel.h"

namespace gr::rydberg::dsp {

/*!
 * Frame sync for one carrier: holds its samples, detects preambles and demodulates their frames.
 *
 * Preambles come from the flywheel while that is in lock, and otherwise from the coarse search.
 * Each is fitted and tested against the CFAR thresholds. It then waits in the carrier_assigner
 * until its frame and the next preamble have arrived, and every preamble that could compete with it
 * is known.
 */
class frame_finder
{
public:
    //! All carriers share the last three. The search and the fit are working space.
    frame_finder(const demod_settings& settings,
                 index carrier,
                 preamble_search& search,
                 frame_fit& fit,
                 cfo_tracker& tracker);

    //! Takes `count` rows of `width` replicas.
    void append(const cfloat* rows, index count, index width);

    //! Adds to `frames` all that the samples so far decide; with `last`, all that is left.
    void advance(bool last, std::deque<frame>& frames);

    //! How many frames began, but were cut short by the end of the stream.
    index cut_frames() const { return d_cut_frames; }

private:
    void search(bool last);
    bool confirm(const frame_sync& predicted);
    void scan();
    void probe_shoulders(const frame_sync& peak);
    std::optional<frame_candidate> detect(const frame_sync& guess, frame_fit::guess_kind kind);
    bool is_clean(const frame_candidate& found) const;
    void queue(const frame_candidate& found, bool clean);
    bool is_decidable(const frame_candidate& next) const;
    void decide(const frame_candidate& next, std::deque<frame>& frames);
    index received() const { return d_replicas.samples[0].end(); }

    index d_frame_symbols;
    index d_preamble_symbols;
    double d_separation;
    double d_resolution;
    double d_sample_rate;
    preamble_search& d_search;
    frame_fit& d_fit;
    cfo_tracker& d_tracker;
    replica_set d_replicas;
    carrier_assigner d_assigner;
    preamble_search::grid d_grid;
    cfar_thresholds d_thresholds;
    preamble_search::grid d_acquisition_grid; //!< for an unknown common CFO, with fewer replicas
    double d_acquisition_threshold;
    double d_acquisition_from; //!< the half-width in Hz of a search above which that grid is used
    sync_flywheel d_flywheel;
    index d_searched; //!< every start time before this has been searched
    double d_previous_start = -std::numeric_limits<double>::infinity();
    bool d_moving = false; //!< whether the last frame's gains moved
    index d_cut_frames = 0;
};

} // namespace gr::rydberg::dsp
