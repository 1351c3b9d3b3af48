// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ladder_equation.h"
#include <unordered_map>

namespace gr::rydberg::dsp {

//! Lets a container hold floats8.
struct alignas(32) packed {
    floats8 value;
};

/*!
 * What one sample does to each velocity class, against the Stark shift.
 *
 * The equation is too stiff to integrate in steps, but over a sample of constant shift its
 * solution is a matrix exponential. The shifts are cut into cells, and a cell is computed when a
 * shift first falls in it. Within it the matrix is a straight line in the place u, which runs from
 * -1 to 1. That alone would give a weak signal the wrong gain and false harmonics, so the constant
 * column is a parabola, which makes up for the matrix's curvature at the cell's steady state.
 *
 * Classes are stored in groups of lanes(). A group's column, or its x, fills lanes() vectors: all
 * classes' first rows, then their second ones, and so on.
 */
class propagator_table
{
public:
    //! The order of a group's columns. Those that come in pairs are the middle and the slope.
    enum column {
        change = 0,                             //!< of x: a pair for each element of x
        constant = 2 * ladder_equation::states, //!< likewise, for the 1 after x
        curvature = constant + 2,               //!< of the constant column
        output = curvature + 1,                 //!< a pair, whose product with x is the output
        columns = output + 2,
    };

    struct cell {
        std::vector<packed> groups;
        std::array<float, 3> offset; //!< the output's constant part, by powers of u
    };

    //! Where a shift falls.
    struct place {
        const cell* within;
        float u;
    };

    //! The output is Im ρ_ge: its mean over the sample if `average`, or its value at the end.
    propagator_table(const ladder& atoms, double sample_rate, bool average);

    index classes() const { return length(d_equation.weights); }
    index lanes() const { return classes() == 1 ? 1 : 8; }
    index groups() const { return (classes() + lanes() - 1) / lanes(); }

    //! The result is valid until clear().
    place find(double shift);

    //! The states that a constant shift leaves unchanged.
    std::vector<packed> steady_states(const place& at) const;

    //! Whether the cells have used up their share of memory.
    bool full() const { return length(d_cells) >= d_most_cells; }
    void clear();

private:
    cell compute(index number) const;

    ladder_equation d_equation;
    double d_period;
    double d_cells_per_hertz;
    bool d_average;
    index d_most_cells;
    std::unordered_map<index, cell> d_cells;
    std::array<std::pair<index, const cell*>, 512> d_recent{}; //!< spares most look-ups
};

} // namespace gr::rydberg::dsp
