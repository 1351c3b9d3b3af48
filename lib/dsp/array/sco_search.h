// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance.h"
#include "dsp/filter/fourier.h"
#include <map>

namespace gr::rydberg::dsp {

/*!
 * The blind search for the sample-clock offset (SCO), which needs no knowledge of the signal.
 *
 * An SCO moves the replica at the IF f by sco·f. In the product x_m·conj(x_n) of two replicas the
 * modulation's phase and the CFO cancel, which leaves a tone at sco·(f_m − f_n). A trial SCO
 * scores the sum over all pairs of the product's periodogram at that frequency.
 */
class sco_search
{
public:
    struct peak {
        double sco;
        double correlation; //!< the sum over the pairs of their squared correlation coefficients
        double pairs;
    };

    //! The rows' first `count` samples, `interval` seconds apart, are searched within ±max_sco. It
    //! uses as many rows as there are `frequencies`, and its cost grows as their square.
    peak search(const replica_rows& rows,
                const std::vector<double>& frequencies,
                index count,
                double interval,
                double max_sco);

    //! The search's grid is half a resolution cell wide. This takes its result to the maximum.
    double refined(double sco) const;

private:
    //! One pair's product, summed over runs in which it is nearly constant.
    struct beat {
        double cycles; //!< in a run, at an SCO of 1
        std::vector<cfloat> sums;
    };

    void multiply_pairs(const replica_rows& rows,
                        const std::vector<double>& frequencies,
                        index count,
                        double interval);

    double d_max_sco = 0;
    std::vector<beat> d_beats;
    std::map<index, complex_fft> d_transforms;
    volk::vector<float> d_power;
};

} // namespace gr::rydberg::dsp
