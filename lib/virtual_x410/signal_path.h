// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/exact_phase.h"
#include "dsp/filter/interpolator.h"
#include "settings.h"
#include <optional>

namespace gr::rydberg::virtual_x410 {

//! The most samples that a signal_path makes at once.
constexpr index longest_chunk = 8192;

//! What a receiver hears of a source that has another rate and centre, and comes late.
class signal_path
{
public:
    struct layout {
        double source_rate;
        double rate;
        double shift; //!< the source's centre less the receiver's, in Hz
        double delay;

        bool operator==(const layout& other) const
        {
            return source_rate == other.source_rate && rate == other.rate && shift == other.shift &&
                   delay == other.delay;
        }
    };

    explicit signal_path(const layout& wanted);
    const layout& made_for() const { return d_layout; }

    //! Makes room for the source's samples that `count` samples from `first` on depend on.
    void prepare(index first, index count);

    //! For the caller to fill, from the sample source_first() on.
    volk::vector<cfloat>& source() { return d_source; }
    index source_first() const { return d_source_first; }

    //! Adds the samples that were prepared for to `out`.
    void add(float gain, cfloat* out);

private:
    double position(index sample) const;
    void resample();

    layout d_layout;
    bool d_direct;       //!< the two share their rate, and all but their band's edge
    double d_middle = 0; //!< of the band that both hold, from the source's centre
    std::optional<dsp::interpolator> d_filter;
    dsp::exact_phase d_turning{ 0, 1 };
    volk::vector<cfloat> d_rotation;
    volk::vector<cfloat> d_source;
    index d_source_first = 0;
    index d_first = 0;
    index d_count = 0;
};

//! Clips I and Q at full scale and rounds them to 16 bits, as the wire format does.
void digitise(const cfloat* in, cfloat* out, index count);

} // namespace gr::rydberg::virtual_x410
