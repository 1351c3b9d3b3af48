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
 * Combines replicas z_m = sqrt(γ_m)·symbol + noise of variance 1, whose LLRs are
 * 4·sqrt(γ_m)·Re z_m. Whatever the weights, the result is scaled to be a true LLR.
 */
class combiner
{
public:
    //! Uses the first `replicas` of those that `snr` describes, or with 0 all of them.
    combiner(const std::vector<float>& snr, weighting rule, index replicas);

    index replicas() const { return length(d_weights); }

    //! Eb/N0 after combining, as a ratio.
    double snr() const { return d_snr; }

    //! The combined symbol, near ±1.
    cfloat symbol(const cfloat* row) const { return dot(row, d_weights.data(), replicas()); }

    //! ln(P(bit 0)/P(bit 1))
    float llr(cfloat symbol) const { return static_cast<float>(4 * d_snr) * symbol.real(); }

private:
    std::vector<float> d_weights;
    double d_snr = 0;
};

} // namespace gr::rydberg::dsp
