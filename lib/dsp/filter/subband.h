// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/exact_phase.h"

namespace gr::rydberg::dsp {

/*!
 * A narrow band of a long transform, at any frequency.
 *
 * The frequency is a whole number of bins plus a remainder. The bins are a shift in the
 * long transform; the remainder is a rotation of the short transform's samples.
 */
struct subband {
    //! The long transform has `size`·`factor` points at `sample_rate`, the short `size`.
    subband(double frequency, double sample_rate, index size, index factor)
        : phase(frequency, sample_rate), rotation(size)
    {
        const double bins = frequency / sample_rate * static_cast<double>(size * factor);
        first_bin = std::llround(bins) - size / 2;
        // Measured from first_bin, the remainder also centres the short transform.
        const double remainder =
            (bins - static_cast<double>(first_bin)) / static_cast<double>(size);
        for (index n = 0; n < size; ++n) {
            rotation[n] = cfloat(phasor(remainder * static_cast<double>(n)));
        }
    }

    exact_phase phase;
    volk::vector<cfloat> rotation;
    index first_bin = 0; //!< the long transform's bin that is the short one's bin 0
};

} // namespace gr::rydberg::dsp
