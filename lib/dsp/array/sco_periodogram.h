// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/fourier.h"
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * The blind search for the sample-clock offset (SCO), which needs no knowledge of the signal.
 *
 * An SCO moves the replica at the IF f by sco·f. In the product x_m·conj(x_n) of two replicas the
 * modulation's phase and the CFO cancel, which leaves a tone at sco·(f_m − f_n). A trial SCO
 * scores the sum over all pairs of the product's periodogram at that frequency.
 */
class sco_periodogram
{
public:
    enum class lookup {
        nearest_bin,
        parabola, //!< through three bins, for a caller that interpolates between the scores
    };

    //! For products of up to `points` values.
    sco_periodogram(index points, lookup between_bins);

    //! Of the transform, in bins.
    index size() const { return d_transform.size(); }

    //! Starts a search of the trials from −steps to steps.
    void begin(index steps) { d_scores.assign(2 * steps + 1, 0); }

    //! Adds one pair's product, whose tone moves by `bins_per_step` from one trial to the next.
    void add(const std::vector<cfloat>& product, double bins_per_step);

    //! By trial. The SCO of 0 is in the middle.
    const std::vector<double>& scores() const { return d_scores; }

private:
    lookup d_lookup;
    complex_fft d_transform;
    std::vector<float> d_power;
    std::vector<double> d_scores;
};

} // namespace gr::rydberg::dsp
