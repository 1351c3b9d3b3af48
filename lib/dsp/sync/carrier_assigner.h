// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/array/steering_classifier.h"
#include "frame_fit.h"
#include <deque>
#include <limits>
#include <optional>

namespace gr::rydberg::dsp {

//! A detected preamble, whose frame is still to be demodulated.
struct frame_candidate {
    frame_sync sync;
    double score;
    classification source;

    bool is_own() const { return source.origin == frame_origin::own; }
    bool is_other() const { return source.origin == frame_origin::other; }
};

/*!
 * Decides which of the frames on one carrier's IFs are that carrier's.
 *
 * Other carriers and co-channel interferers can send the same preamble on the same IFs. Two things
 * tell them apart: each has its own steering vector, and a carrier sends one frame at a time. So
 * each preamble is classified and queued, and those that overlap in time compete. What a preamble
 * leaves open is decided on the whole frame.
 */
class carrier_assigner
{
public:
    carrier_assigner(const demod_settings& settings, index carrier);

    //! `model` is that of the fit which gave `match`.
    frame_candidate classify(const frame_fit::preamble_match& match,
                             const array_model& model) const;

    //! Queues a preamble, unless it loses to one that it overlaps, and drops those that lose to it.
    //! Returns whether it was queued as this carrier's own.
    bool add(frame_candidate found);

    //! Queues a point on the shoulder of another carrier's peak, if this carrier could be there.
    void add_shoulder(frame_candidate found);

    //! In the order in which they were added.
    const std::deque<frame_candidate>& pending() const { return d_pending; }
    frame_candidate take_next();

    //! Whether `next` seems another carrier's, and this one has a likelier frame at that time.
    bool is_outranked(const frame_candidate& next) const;

    //! The last start time, in samples, of a preamble that could compete with `next`.
    double rivals_until(const frame_candidate& next) const;

    //! Whether a preamble starts inside the frame that was last assigned.
    bool overlaps_previous(const frame_sync& sync) const { return begins_before(sync, d_end); }
    double previous_end() const { return d_end; }

    //! Whether a queued preamble follows the frame last assigned, before that of `sync` would end.
    bool previous_has_successor(const frame_sync& sync) const;

    //! Takes the frame that `fit` has just made of `next`. Returns this carrier's frame at that
    //! time, which may be one hidden under it, or nothing.
    std::optional<frame>
    assign(const frame_candidate& next, frame made, frame_fit& fit, const replica_set& replicas);

private:
    static bool begins_before(const frame_sync& sync, double end);
    double end_of(const frame_sync& sync) const { return sync.position(d_frame_symbols); }
    classification classify_frame(const frame& made, const frame_fit& fit) const;
    std::optional<frame> own_frame(const classification& by_preamble,
                                   frame made,
                                   frame_fit& fit,
                                   const replica_set& replicas) const;

    index d_carrier;
    index d_frame_symbols;
    index d_preamble_symbols;
    double d_separation;
    steering_classifier d_classifier;
    std::deque<frame_candidate> d_pending;
    double d_end = -std::numeric_limits<double>::infinity(); //!< of the frame last assigned
    double d_mismatch = 0;                                   //!< of its preamble
};

} // namespace gr::rydberg::dsp
