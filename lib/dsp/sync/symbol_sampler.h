// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_format.h"

namespace gr::rydberg::dsp {

//! The matched filter, at evenly spaced positions that many rows of samples share.
class symbol_sampler
{
public:
    symbol_sampler(const frame_format& format, double samples_per_symbol);

    //! A value at position p reads x[floor(p) + 1 − half_width()] to x[floor(p) + half_width()].
    index half_width() const { return d_half_width; }

    //! Chooses the positions first + i·period, each to a thousandth of a symbol.
    void place(double first, double period, index count);

    void sample(const cfloat* x, volk::vector<cfloat>& symbols) const;

    struct position {
        index first_sample;
        index first_tap;
    };

private:
    index d_half_width;
    index d_phases;
    volk::vector<float> d_taps;        //!< a row for each phase, with each tap twice
    std::vector<position> d_positions; //!< the last is repeated up to a multiple of four
    index d_count = 0;
};

} // namespace gr::rydberg::dsp
