// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_format.h"

namespace gr::rydberg::dsp {

//! What is known of a frame's first symbols: the preamble and pilots, and soft decisions on data.
struct soft_symbols {
    volk::vector<cfloat> mean;  //!< E[s]
    volk::vector<float> energy; //!< E[|s|²]

    index size() const { return length(mean); }

    //! Holds the preamble alone.
    void begin(const frame_format& format)
    {
        mean.resize(format.preamble_symbols());
        energy.assign(mean.size(), 1);
        for (index i = 0; i < size(); ++i) {
            mean[i] = format.preamble_symbol(i);
        }
    }

    //! After begin(), decides on `matched` = snr·s + noise of variance snr, for each symbol.
    void decide(const frame_format& format,
                const volk::vector<cfloat>& matched,
                const volk::vector<float>& snr)
    {
        const index known = format.preamble_symbols();
        mean.resize(matched.size());
        energy.resize(matched.size());
        format.points.expect(matched.data() + known, snr.data() + known, size() - known,
                             mean.data() + known, energy.data() + known);
        for (index k = 0; k < format.pilots() && format.pilot_position(k) < size(); ++k) {
            mean[format.pilot_position(k)] = format.pilot(k);
            energy[format.pilot_position(k)] = 1;
        }
    }

    //! Σ E[|s|²]
    double total_energy(index first, index end) const
    {
        float sum = 0;
        volk_32f_accumulator_s32f(&sum, energy.data() + first, end - first);
        return sum;
    }
};

} // namespace gr::rydberg::dsp
