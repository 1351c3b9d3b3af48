// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <string>
#include <vector>

namespace gr::rydberg::dsp {

enum class sweep { sine, triangle, ramp };

sweep sweep_named(const std::string& name);

/*!
 * lo(t) = exp(j·β·area(x)), at the modulation angle x = 2π·rate·t + phase, with β = deviation/rate.
 *
 * Its instantaneous offset is deviation·shape(x), and area(x) is the integral of shape(x). A sine
 * and a triangle are at +1 at x = 0, which is where a ramp falls from +1 to −1.
 */
struct comb {
    double deviation;
    double rate; //!< may be 0 if the deviation is
    double phase;
    sweep form = sweep::sine;
    std::vector<cdouble> harmonics = {}; //!< h_k from k = 2 on; each adds Re{h_k·exp(jkx)} to shape

    double beta() const { return deviation == 0 ? 0 : deviation / rate; }
    bool is_plain_sine() const { return form == sweep::sine && harmonics.empty(); }

    double shape(double angle) const;
    double area(double angle) const;
    double mean_area() const { return form == sweep::ramp ? -pi / 3 : 0; }

    //! The line beyond which a sine of the same peak deviation is 60 dB or more below its
    //! strongest. A ramp has under 0.3 % of its power beyond it.
    double edge_line() const;

    void check() const;
};

//! The area of a triangle and of a ramp, at a share of the period from 0 to 1.
inline double triangle_area(double part)
{
    const double centred = 1 - 2 * part;
    return pi * centred * (1 - std::abs(centred));
}
inline double ramp_area(double part) { return two_pi * part * (part - 1); }

} // namespace gr::rydberg::dsp
