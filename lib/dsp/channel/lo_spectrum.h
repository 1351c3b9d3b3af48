// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atomic_response.h"
#include "comb.h"
#include "dsp/filter/fourier.h"
#include "lo_faults.h"

namespace gr::rydberg::dsp {

/*!
 * The Fourier series of the LO at the atoms, and of its power, from a transform of one period.
 *
 * FM-to-AM conversion follows the instantaneous frequency of the LO and its echo together, as it
 * does in stark_mixer.
 */
class lo_spectrum
{
public:
    //! `center` is the comb's offset from the frequency that `conversion` counts from.
    lo_spectrum(const comb& lo, const lo_faults& faults, fm_to_am conversion, double center);

    //! Works both series out for the moment at which the deviation has wandered by this ratio.
    void transform(double wander);

    //! The lines beyond this are below rounding, or in a ramp's skirts 70 dB down.
    index last_line() const { return d_last; }

    //! Line m of the LO, which is J_m(β)·exp(j·m·phase) for a plain sine.
    cdouble line(index m) const;

    //! Line m of |lo|².
    cdouble power_line(index m) const;

private:
    cdouble phased(const cfloat* series, index m) const;

    comb d_lo;
    lo_faults d_faults;
    fm_to_am d_conversion;
    double d_center;
    index d_last;
    complex_fft d_field;
    real_fft d_power;
    double d_power_base = 1; //!< kept out of the transform, whose rounding would scale with it
};

} // namespace gr::rydberg::dsp
