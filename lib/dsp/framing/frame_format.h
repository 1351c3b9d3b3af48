// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/interpolator.h"
#include <vector>

namespace gr::rydberg::dsp {

//! What both ends of a link agree on. A symbol is 1 − 2·bit.
struct frame_format {
    double bit_rate;
    std::vector<int> preamble;
    index payload_bits;
    double rolloff;

    void check() const;

    index preamble_bits() const { return length(preamble); }
    index frame_bits() const { return preamble_bits() + payload_bits; }
    float preamble_symbol(index i) const { return static_cast<float>(1 - 2 * preamble[i]); }

    //! The root-raised cosine of unit energy, at a time in symbols.
    double pulse(double time) const;

    //! The largest sum of overlapping pulses.
    double peak() const;

    //! The symbols to each side beyond which pulse() is 0.
    index pulse_half_width() const { return std::max<index>(ceil_index(3.5 / rolloff), 8); }
};

} // namespace gr::rydberg::dsp
