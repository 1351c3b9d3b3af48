// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "comb.h"
#include <algorithm>

namespace gr::rydberg::dsp {

/*!
 * The settings that a stepping FMLO holds in turn, for ever. With none it does not step.
 *
 * At the time τ since its start, a step is exp(j2π·offset·τ) times the comb at the step's rate,
 * whose modulation angle is 2π·rate·τ + phase.
 */
struct lo_steps {
    std::vector<double> offsets = {};
    std::vector<double> rates = {};
    double dwell = 0;
    double dwell_error = 0;    //!< each dwell is drawn evenly from within this ratio of `dwell`
    bool random_phase = false; //!< whether each step adds a random angle to the phase
    std::uint64_t seed = 0;

    void check(double sample_rate) const;

    //! The number of settings, which is 1 for an LO that does not step.
    index settings() const { return std::max<index>(length(offsets), 1); }
    double offset(index setting) const { return offsets.empty() ? 0 : offsets[setting]; }
    comb comb_at(index setting, comb lo) const;
};

//! One step after another, in the samples of a stream. An LO that does not step has one, with no
//! end.
class step_clock
{
public:
    step_clock(lo_steps steps, double sample_rate);

    //! Goes on to the step that holds at a sample, which must not be before the present step.
    void advance_to(index sample);

    index number() const { return d_number; } //!< of steps before this one
    index setting() const { return d_number % d_steps.settings(); }
    index end() const; //!< the first sample of the next step

    // What to add, in cycles, to phases that count from the start of the stream
    double modulation_cycles() const;
    double carrier_cycles() const;

private:
    double start() const;
    double excess() const;

    lo_steps d_steps;
    double d_sample_rate;
    index d_number = 0;
    double d_late = 0; //!< the sum of the earlier steps' excess(), in dwells
};

} // namespace gr::rydberg::dsp
