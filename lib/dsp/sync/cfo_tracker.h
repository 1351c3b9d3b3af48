// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include <optional>

namespace gr::rydberg::dsp {

//! Follows the CFO that all carriers share, and narrows their search to around its last value.
class cfo_tracker
{
public:
    //! In Hz.
    struct band {
        double centre;
        double half_width;
    };

    explicit cfo_tracker(const demod_settings& settings)
        : d_has_common_cfo(settings.max_common_offset != 0),
          d_range(settings.cfo_range()),
          // Two carriers can each be max_offset from the common CFO, on opposite sides.
          d_uncertainty(2 * settings.max_offset + settings.resolution()),
          d_max_drift(settings.max_drift),
          d_sample_rate(settings.sample_rate),
          d_timeout(timeout_frames * settings.samples_per_symbol() *
                    static_cast<double>(settings.format.frame_symbols()))
    {
    }

    //! Takes a preamble of any carrier.
    void note(const frame_sync& found)
    {
        if (!d_last || found.start > d_last->start) {
            d_last = found;
        }
    }

    //! For preambles that start from sample `first` up to `end`.
    band to_search(index first, index end) const
    {
        if (!d_last || !d_has_common_cfo ||
            static_cast<double>(first) > d_last->start + d_timeout) {
            return { 0, d_range };
        }
        const double age =
            static_cast<double>(end) - std::min(d_last->start, static_cast<double>(first));
        const double half_width = d_uncertainty + d_max_drift * age / d_sample_rate;
        const double low = std::clamp(d_last->cfo - half_width, -d_range, d_range);
        const double high = std::clamp(d_last->cfo + half_width, -d_range, d_range);
        return { (low + high) / 2, (high - low) / 2 };
    }

private:
    //! Just over one frame. If no preamble has followed by then, the CFO may have jumped.
    static constexpr double timeout_frames = 1.02;

    bool d_has_common_cfo;
    double d_range;
    double d_uncertainty; //!< of one carrier's CFO given another's, in Hz
    double d_max_drift;
    double d_sample_rate;
    double d_timeout; //!< in samples
    std::optional<frame_sync> d_last;
};

} // namespace gr::rydberg::dsp
