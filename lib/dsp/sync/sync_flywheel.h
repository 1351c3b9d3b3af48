// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include <array>
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * The frame-sync flywheel: predicts a carrier's next preamble while its frames are evenly spaced.
 *
 * A preamble that comes on time rules out any inside the frame before it. So that frame
 * need not be searched, which saves half of the demodulator's work.
 */
class sync_flywheel
{
public:
    //! Takes a detected preamble. It is `clean` if nothing suggests another emitter.
    void note(const frame_sync& found, double score, bool clean)
    {
        const double spacing = d_last ? found.start - d_last->start : 0;
        // Lock takes two equal intervals. One could lie between preambles that payloads imitate.
        d_locked = std::abs(spacing - d_spacing) < found.period;
        d_spacing = spacing;
        d_last = clean ? std::optional(found) : std::nullopt;
        d_score = score;
    }

    //! Replaces the last preamble's timing and frequency by those fitted to its whole frame.
    void refine(const frame_sync& fitted, bool clean)
    {
        d_periods = { d_periods[1], fitted.period };
        if (d_last && std::abs(fitted.start - d_last->start) < fitted.period) {
            d_last = clean ? std::optional(fitted) : std::nullopt;
        }
    }

    //! Predicts nothing until the search has found two equal intervals again.
    void lose_lock() { d_spacing = 0; }

    //! The next preamble, or nothing if out of lock.
    std::optional<frame_sync> predict(index frame_symbols, double sample_rate) const
    {
        const double frames =
            d_last ? d_spacing / (d_last->period * static_cast<double>(frame_symbols)) : 0;
        if (!d_last || !d_locked || frames < min_spacing || frames > max_spacing) {
            return std::nullopt;
        }
        frame_sync next = *d_last;
        next.start += d_spacing;
        next.cfo += next.drift * d_spacing / sample_rate;
        // Frames that are a whole number of symbols apart give the symbol period too. Two whole
        // frames must agree on that number, since a wrong one would be handed on for ever.
        const double symbols = std::round(d_spacing / d_periods[1]);
        const auto agrees = [&](double period) {
            return std::abs(d_spacing / period - symbols) < whole_symbol_tolerance;
        };
        next.period_is_known = d_periods[0] > 0 && agrees(d_periods[0]) && agrees(d_periods[1]);
        next.period = next.period_is_known ? d_spacing / symbols : next.period;
        return next;
    }

    //! A preamble that is far weaker than the last may be the skirt of a peak that has moved.
    bool is_strong_enough(double score) const { return score > min_score_ratio * d_score; }

private:
    //! In frame lengths, each with a margin: closer frames overlap, and from 2 on another frame
    //! would fit between them unseen.
    static constexpr double min_spacing = 0.99;
    static constexpr double max_spacing = 1.9;

    //! In symbols. Empirical: a wider one takes more fractional spacings for whole ones.
    static constexpr double whole_symbol_tolerance = 0.1;

    //! Empirical. A preamble that fails it costs only a full search.
    static constexpr double min_score_ratio = 0.6;

    std::optional<frame_sync> d_last;
    double d_spacing = 0; //!< of the last two preambles, in samples
    bool d_locked = false;
    std::array<double, 2> d_periods{}; //!< the symbol periods of the last two whole frames
    double d_score = 0;
};

} // namespace gr::rydberg::dsp
