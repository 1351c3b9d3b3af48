// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/checks.h"
#include "gaussian_process.h"

namespace gr::rydberg::dsp {

/*!
 * What a bench does to the FMLO on its way to the atoms.
 *
 * The wander w(t) adds β·w(t)·(area − its mean) to the phase, which multiplies the deviation by
 * 1 + w(t). The echo then makes lo(t) + echo·lo(t − echo_delay) of it.
 */
struct lo_faults {
    fluctuation wander = {};
    cdouble echo = 0;
    double echo_delay = 0;

    //! The same faults, for an LO whose centre has moved by so many Hz.
    lo_faults moved(double offset) const
    {
        return { wander, offset == 0 ? echo : echo * phasor(-offset * echo_delay), echo_delay };
    }

    void check() const
    {
        require_within("the deviation's wander", wander.rms, 0, 0.05);
        require_within("the echo's size", std::abs(echo), 0, 0.9);
        require_non_negative("the echo's delay", echo_delay);
    }
};

} // namespace gr::rydberg::dsp
