// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "folded_spectrum.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * Finds the runs of residues whose replicas together hold more energy than noise would.
 *
 * Runs of 1, 2, 4, ... bins are tried, each at a constant false-alarm rate. A wide emitter is part
 * of the floor, but it correlates the replicas, and the bins too if it is on for only a part of the
 * step. The thresholds allow for both.
 */
class energy_detector
{
public:
    explicit energy_detector(const step_settings& settings);

    //! Starts on a step.
    void begin(const folded_spectrum& spectrum);

    //! Call it once the spectrum has changed there.
    void update(const folded_spectrum& spectrum, bin_range changed);

    //! Call it once the emitters are out, since wide ones correlate the replicas as the floor can.
    void measure_again(const folded_spectrum& spectrum);

    //! Keeps a run from being found again.
    void ignore(bin_range run);

    //! Of those over their threshold, the one with the most energy in a bin.
    std::optional<bin_range> strongest(bin_range among);

    //! The run, and its neighbours for as far as they stand out from the noise.
    bin_range hump(bin_range run, index block) const;

    //! The weight of each replica, of which the largest is 1.
    const lanes::stored& weights() const { return d_weights; }

    //! The threshold on the weighted sum of so many independent snapshots of noise of variance 1.
    double threshold(double snapshots) const;

    //! How many neighbouring bins count as one independent one.
    double dependence() const { return d_dependence; }

private:
    void measure_correlation(const folded_spectrum& spectrum);

    lanes::stored d_gains{};
    lanes::stored d_weights{};
    double d_squares = 0; //!< the sum of the squared eigenvalues of the weighted covariance
    double d_largest = 0; //!< a bound on those
    double d_dependence = 1;
    std::vector<float> d_energy;
    std::vector<float> d_expected; //!< on the floor alone
    lanes::vector d_scales;
    snapshot_rows d_rows;
    std::vector<bin_range> d_ignored;
    std::vector<double> d_sums;
};

} // namespace gr::rydberg::dsp
