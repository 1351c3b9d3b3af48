// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <string_view>
#include <vector>

namespace gr::rydberg::dsp {

enum class weighting {
    sum,   //!< the plain sum of LLRs, which is optimal
    paper, //!< each LLR times its SNR, as in the supplement of Chen et al.
    best,  //!< the replica of highest SNR alone
};

weighting weighting_named(std::string_view name);

/*!
 * Combines replicas z_m = a_m·symbol + noise of variance 1.
 *
 * Whatever the weights, the result comes with its true SNR, so that it gives true LLRs.
 */
class combiner
{
public:
    //! Uses the first `replicas` of the `available`, or with 0 all of them.
    combiner(weighting rule, index available, index replicas);

    index replicas() const { return length(d_weights); }

    //! Takes the a_m. They may change from symbol to symbol.
    void set_amplitudes(const float* amplitudes);

    //! Es/N0 after combining, as a ratio.
    float snr() const { return d_snr; }

    //! The combined symbol, near its point of the constellation.
    cfloat symbol(const cfloat* row) const
    {
        return d_scale * dot(row, d_weights.data(), replicas());
    }

private:
    weighting d_rule;
    std::vector<float> d_weights;
    float d_scale = 0;
    float d_snr = 0;
};

} // namespace gr::rydberg::dsp
