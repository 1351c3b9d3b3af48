// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "constellation.h"
#include "dsp/filter/interpolator.h"
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * What both ends of a link agree on.
 *
 * A frame is the preamble, in BPSK, and then the payload's data symbols. After every
 * `pilot_spacing` of those comes a pilot. The pilots repeat the preamble.
 */
struct frame_format {
    double symbol_rate;
    std::vector<int> preamble;
    index payload_bits;
    double rolloff;
    constellation points{ 1 };
    index pilot_spacing = 0; //!< 0 for no pilots

    void check() const;

    index preamble_symbols() const { return length(preamble); }
    index data_symbols() const { return payload_bits / points.bits(); }
    index pilots() const { return pilot_spacing > 0 ? data_symbols() / pilot_spacing : 0; }
    index frame_symbols() const { return preamble_symbols() + data_symbols() + pilots(); }

    float preamble_symbol(index i) const { return static_cast<float>(1 - 2 * preamble[i]); }
    float pilot(index k) const { return preamble_symbol(k % preamble_symbols()); }

    //! Where in the frame the k-th pilot is.
    index pilot_position(index k) const
    {
        return preamble_symbols() + pilot_spacing + k * (pilot_spacing + 1);
    }

    //! Where in the frame the k-th data symbol is.
    index data_position(index k) const
    {
        return preamble_symbols() + k + (pilot_spacing > 0 ? k / pilot_spacing : 0);
    }

    //! The root-raised cosine of unit energy, at a time in symbols.
    double pulse(double time) const;

    //! The largest sum of overlapping pulses.
    double peak() const;

    //! The symbols to each side beyond which pulse() is 0.
    index pulse_half_width() const { return std::max<index>(ceil_index(3.5 / rolloff), 8); }
};

} // namespace gr::rydberg::dsp
