// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lo_spectrum.h"

namespace gr::rydberg::dsp {

//! One term of |lo + Σ a_i·exp(j2π·offset_i·t)|²: 2·Re{gain·envelope(t)·exp(j2π·frequency·t)}.
struct mixing_product {
    enum class kind {
        comb_line, //!< the envelope is 1
        replica,   //!< a_first
        beat,      //!< a_first·conj(a_second)
        power,     //!< Σ |a_i|²
    };

    kind envelope;
    index first;
    index second;
    double frequency;
    index line = 0; //!< the line of the LO, or of its power, that makes it

    cdouble gain(const lo_spectrum& lo) const;

    //! Its change of phase for a change of the LO's modulation phase and carrier phase, in cycles.
    double cycles(double modulation, double carrier) const
    {
        const double of_line = static_cast<double>(line) * modulation;
        return envelope == kind::replica ? -of_line - carrier : of_line;
    }

    //! Whether an input that it is proportional to passes a test.
    template <class Test>
    bool has_input(const Test& test) const
    {
        return envelope == kind::beat ? test(first) || test(second)
                                      : envelope == kind::replica && test(first);
    }
};

//! Every product within ±limit Hz, of an LO with the given rate.
std::vector<mixing_product> mixing_products(const std::vector<double>& offsets,
                                            const lo_spectrum& lo,
                                            double rate,
                                            double limit);

} // namespace gr::rydberg::dsp
