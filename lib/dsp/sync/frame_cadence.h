// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include <array>
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * Where a carrier's next frame is due, while its frames are clean and evenly spaced.
 *
 * A preamble that comes on time rules out any inside the frame before it. So that stretch
 * need not be searched, which is half of the demodulator's work.
 */
class frame_cadence
{
public:
    //! Takes a preamble. It is clean if nothing suggests another emitter.
    void note(const frame_sync& found, double score, bool clean)
    {
        const double spacing = d_last ? found.start - d_last->start : 0;
        // One interval alone could lie between preambles that the payloads happen to hold.
        d_even = std::abs(spacing - d_spacing) < found.period;
        d_spacing = spacing;
        d_last = clean ? std::optional(found) : std::nullopt;
        d_score = score;
    }

    //! Takes the whole frame's fit of the last preamble's timing and frequency.
    void refine(const frame_sync& fitted, bool clean)
    {
        d_periods = { d_periods[1], fitted.period };
        if (d_last && std::abs(fitted.start - d_last->start) < fitted.period) {
            d_last = clean ? std::optional(fitted) : std::nullopt;
        }
    }

    //! Expects nothing until the search has found two even intervals again.
    void lose() { d_spacing = 0; }

    //! Frames that are further apart than twice their length could hide one between them.
    std::optional<frame_sync> due(index frame_bits, double sample_rate) const
    {
        const double frames =
            d_last ? d_spacing / (d_last->period * static_cast<double>(frame_bits)) : 0;
        if (!d_last || !d_even || frames < 0.99 || frames > 1.9) {
            return std::nullopt;
        }
        frame_sync next = *d_last;
        next.start += d_spacing;
        next.offset += next.drift * d_spacing / sample_rate;
        // Frames that are a whole number of symbols apart give the symbol period too. Two whole
        // frames must agree on that number, since a wrong one would be handed on for ever.
        const double symbols = std::round(d_spacing / d_periods[1]);
        const auto agrees = [&](double period) {
            return std::abs(d_spacing / period - symbols) < 0.1;
        };
        next.period_is_known = d_periods[0] > 0 && agrees(d_periods[0]) && agrees(d_periods[1]);
        next.period = next.period_is_known ? d_spacing / symbols : next.period;
        return next;
    }

    //! A preamble that is far weaker than the last may be the skirt of one that has moved.
    bool is_strong_enough(double score) const { return score > 0.6 * d_score; }

private:
    std::optional<frame_sync> d_last;
    double d_spacing = 0;
    bool d_even = false;
    std::array<double, 2> d_periods{}; //!< of the last two whole frames
    double d_score = 0;
};

} // namespace gr::rydberg::dsp
