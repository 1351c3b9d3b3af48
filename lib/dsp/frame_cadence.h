// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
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
        d_spacing = d_last ? found.start - d_last->start : 0;
        d_last = clean ? std::optional(found) : std::nullopt;
        d_score = score;
    }

    //! Takes the whole frame's fit of the last preamble's timing and frequency.
    void refine(const frame_sync& fitted, bool clean)
    {
        if (d_last && std::abs(fitted.start - d_last->start) < fitted.period) {
            d_last = clean ? std::optional(fitted) : std::nullopt;
        }
    }

    //! Expects nothing until the search has found another preamble.
    void lose() { d_spacing = 0; }

    //! Frames that are further apart than twice their length could hide one between them.
    std::optional<frame_sync> due(index frame_bits, double sample_rate) const
    {
        const double frames =
            d_last ? d_spacing / (d_last->period * static_cast<double>(frame_bits)) : 0;
        if (!d_last || frames < 0.99 || frames > 1.9) {
            return std::nullopt;
        }
        frame_sync next = *d_last;
        next.start += d_spacing;
        next.offset += next.drift * d_spacing / sample_rate;
        // Frames that are a whole number of symbols apart give the symbol period too.
        const double symbols = d_spacing / next.period;
        next.period_is_known = std::abs(symbols - std::round(symbols)) < 0.1;
        next.period = next.period_is_known ? d_spacing / std::round(symbols) : next.period;
        return next;
    }

    //! A preamble that is far weaker than the last may be the skirt of one that has moved.
    bool is_strong_enough(double score) const { return score > 0.6 * d_score; }

private:
    std::optional<frame_sync> d_last;
    double d_spacing = 0;
    double d_score = 0;
};

} // namespace gr::rydberg::dsp
