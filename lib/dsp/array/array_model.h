// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance.h"
#include "dsp/core/line_step.h"

namespace gr::rydberg::dsp {

/*!
 * What a carrier's replicas hold: one sequence of symbols at a gain for each, and noise.
 *
 * Replicas act as an antenna array. Another emitter on their IFs is noise that all of them share,
 * with other gains, so weights from the noise's covariance null it. Those cost a little to learn,
 * and are used only where the noise is seen to be correlated.
 */
class array_model
{
public:
    struct branch {
        cdouble gain;
        double noise = 0;
        cdouble own_gain;     //!< of what the replicas before it do not predict
        double own_noise = 0; //!< likewise
        double trust = 1;     //!< the share of that gain that is expected to be signal
        cfloat weight;        //!< of the replica as it comes

        double snr() const { return std::norm(own_gain) / own_noise; }
    };

    //! Starts anew, with independent noise.
    void begin(index replicas);

    //! Takes the columns for the gains of emitters to be nulled, whatever the noise shows.
    void set_nulls(cmatrix nulls) { d_nulls = std::move(nulls); }

    //! `soft` is the expected symbols. With `retest` it looks again whether noise is correlated.
    void estimate(const replica_rows& symbols, const float* soft, stretch over, bool retest);

    /*!
     * The log-likelihood's gradient and curvature in a shift of offset + slope·IF.
     * `angles` is the phase that a shift of 1 Hz gives each symbol, with a mean of 0.
     */
    line_step frequency_step(const replica_rows& symbols,
                             const volk::vector<float>& soft,
                             const volk::vector<float>& angles,
                             const std::vector<double>& frequencies) const;

    const std::vector<branch>& branches() const { return d_branches; }
    cvector gains() const;
    stretch over() const { return d_over; }
    bool correlated() const { return d_correlated; }

    //! Of the noise in the first replicas.
    cmatrix noise_covariance(index replicas) const;

    //! How many weights were learnt from the noise.
    index references() const { return d_correlated ? d_apart.references : 1; }

    //! Weights for the timing. Where distortion outweighs noise, the branches' would make up for a
    //! wrong timing with a replica on a filter's slope, and so hide it.
    std::vector<cfloat> timing_weights() const;

    //! The mean of the weighted sum, for a symbol of 1.
    double level() const;

    //! A replica's symbols, turned and scaled to sqrt(snr)·symbol + independent noise of
    //! variance 1.
    volk::vector<cfloat> normalised(const replica_rows& symbols, index replica) const;

private:
    cmatrix residual(const replica_rows& symbols, index replicas) const;
    void estimate_trust();

    std::vector<branch> d_branches;
    stretch d_over{};
    bool d_correlated = false;
    cmatrix d_nulls;
    cmatrix d_covariance;
    decorrelation d_apart;
};

} // namespace gr::rydberg::dsp
