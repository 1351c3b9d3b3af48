// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atomic_response.h"
#include "fmlo.h"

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
    cdouble gain;
};

//! Every product within ±limit Hz. The time taken hardly depends on the deviation.
std::vector<mixing_product> mixing_products(const std::vector<double>& offsets,
                                            const modulation& lo,
                                            const fm_to_am& conversion,
                                            double limit);

} // namespace gr::rydberg::dsp
