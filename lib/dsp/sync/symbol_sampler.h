// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"

namespace gr::rydberg::dsp {

//! The matched filter, at evenly spaced positions that many rows of samples share.
class symbol_sampler
{
public:
    explicit symbol_sampler(const demod_settings& settings);

    //! A value at position p reads x[floor(p) + 1 − reach()] to x[floor(p) + reach()].
    index reach() const { return d_reach; }

    //! Chooses the positions first + i·period, each to a thousandth of a symbol.
    void place(double first, double period, index count);

    void sample(const cfloat* x, volk::vector<cfloat>& symbols) const;

    struct position {
        index first_sample;
        index first_tap;
    };

private:
    index d_reach;
    index d_phases;
    volk::vector<float> d_taps;        //!< a row for each phase, with each tap twice
    std::vector<position> d_positions; //!< the last is repeated up to a multiple of four
    index d_count = 0;
};

} // namespace gr::rydberg::dsp
