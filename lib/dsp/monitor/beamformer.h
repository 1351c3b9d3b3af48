// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "folded_spectrum.h"

namespace gr::rydberg::dsp {

//! One emitter in a folded_spectrum: bin i holds signature·values[i − span.first].
struct beam {
    snapshot signature;
    bin_range span;
    std::vector<cfloat> values;
    std::vector<float> precisions; //!< the inverse of each value's noise variance
    bin_range extent;              //!< the part of the span that the emitter fills
    bool is_blended = false;       //!< whether it is nowhere alone
    bool is_line = false;
    float usual_precision = 1e-30F;

    //! About 1, but less where an earlier emitter or a cancelled one has left much noise.
    float reliability(index i) const
    {
        return std::min(precisions[i - span.first] / usual_precision, 1.0F);
    }

    float snr(index i) const
    {
        return std::norm(values[i - span.first]) * precisions[i - span.first];
    }

    float snr_in(bin_range bins) const
    {
        bins = bins.within(span);
        float sum = 0;
        for (index i = bins.first; i < bins.end; ++i) {
            sum += snr(i);
        }
        return sum;
    }
};

//! Signatures are compared, and emitters told apart, in blocks of so many bins.
constexpr index beam_block = 16;

/*!
 * The bins around a line's peak whose SNR exceeds a level, short of the bins `lowest` and
 * `highest`.
 * With -1 there is no such limit.
 *
 * Sidelobes and phase noise are alike on both sides, so what is on only one is another emitter.
 */
bin_range
skirts_of(const beam& line, index peak, float level, index lowest = -1, index highest = -1);

/*!
 * The beam of the clearest emitter in a hump, which holds the run of bins that was detected.
 *
 * Its signature comes from where it is alone. Where another overlaps it, what is left beside that
 * signature is the other's alone, and so predicts the other's leak into the beam. That is taken
 * out, as by a generalised sidelobe canceller.
 */
beam separate(const folded_spectrum& spectrum, bin_range hump, bin_range detected);

} // namespace gr::rydberg::dsp
