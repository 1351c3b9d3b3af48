// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atomic_response.h"
#include "comb.h"
#include "lo_faults.h"

namespace gr::rydberg::dsp {

/*!
 * The beat of the LO with noise-like emitters that are far wider than its rate.
 *
 * An emitter of power P and width W gives white noise of the two-sided density 2P·|lo|²/W while
 * the LO's instantaneous frequency is within its band, and nothing otherwise. A pass may be far
 * shorter than a sample, so this noise is made of band-limited impulses: two for each half sample
 * that the pass lasts, which keep the mean and the variance of its time.
 */
class noise_bursts
{
public:
    //! An emitter, and the LO's state, while a stretch of the output is made.
    struct emitter {
        double offset; //!< from the centre of this comb
        double width;
        double wander;          //!< of the deviation, as a ratio
        double cycles;          //!< to add to the comb's modulation phase
        std::uint64_t seed;     //!< the same one gives the same noise at the same sample
        const cfloat* envelope; //!< its magnitude is √P; it starts with the output
        index interpolation;    //!< output samples for each of the envelope's
    };

    //! `center` is the comb's offset from the frequency that `conversion` counts from.
    noise_bursts(const comb& lo,
                 const lo_faults& faults,
                 fm_to_am conversion,
                 double center,
                 double sample_rate);

    //! Adds the bursts from the sample `from` up to `to`, to an output that starts at the sample
    //! `first`. The output and the envelope must reach 20 samples further, to both sides.
    void add_to(float* out, index first, index from, index to, const emitter& wide) const;

private:
    struct impulse {
        double time; //!< in samples from the start of a period
        double rms;  //!< for an emitter of unit power
    };

    double lo_power(double frequency) const;
    std::vector<impulse> impulses(const emitter& wide) const;

    comb d_lo;
    lo_faults d_faults;
    fm_to_am d_conversion;
    double d_center;
    double d_sample_rate;
    std::vector<double> d_sweep; //!< the LO's frequency over a period, with both its ends
};

} // namespace gr::rydberg::dsp
