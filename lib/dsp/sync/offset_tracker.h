// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include <optional>

namespace gr::rydberg::dsp {

//! Narrows the search of all carriers to where the last preamble on any of them was.
class offset_tracker
{
public:
    //! In Hz.
    struct band {
        double centre;
        double reach;
    };

    explicit offset_tracker(const demod_settings& settings)
        : d_settings(settings),
          d_patience(1.02 * settings.samples_per_symbol() *
                     static_cast<double>(settings.format.frame_bits()))
    {
    }

    void note(const frame_sync& found)
    {
        if (!d_last || found.start > d_last->start) {
            d_last = found;
        }
    }

    //! For preambles that start from sample `first` up to `end`.
    band to_search(index first, index end) const
    {
        const double range = d_settings.offset_range();
        if (!d_last || d_settings.max_common_offset == 0 ||
            static_cast<double>(first) > d_last->start + d_patience) {
            return { 0, range };
        }
        const double age =
            static_cast<double>(end) - std::min(d_last->start, static_cast<double>(first));
        const double reach = 2 * d_settings.max_offset + d_settings.resolution() +
                             d_settings.max_drift * age / d_settings.sample_rate;
        const double low = std::clamp(d_last->offset - reach, -range, range);
        const double high = std::clamp(d_last->offset + reach, -range, range);
        return { (low + high) / 2, (high - low) / 2 };
    }

private:
    demod_settings d_settings;
    double d_patience; //!< the samples after which the next preamble is overdue
    std::optional<frame_sync> d_last;
};

} // namespace gr::rydberg::dsp
