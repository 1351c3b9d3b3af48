// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance.h"
#include "dsp/core/line_fit.h"
#include "dsp/framing/soft_symbols.h"

namespace gr::rydberg::dsp {

/*!
 * A carrier's replicas as an antenna array: x_m = g_m·symbol + n_m.
 *
 * The gains g are the steering vector. A co-channel interferer has another, and makes the noise n
 * correlated, with the covariance R. The MVDR weights R⁻¹·g then null it. Estimating R costs some
 * SNR, so where the noise tests as independent the weights are those of maximal-ratio combining.
 */
class array_model
{
public:
    struct branch {
        cdouble gain;
        double noise = 0;
        cdouble decorrelated_gain;     //!< after the decorrelation from the replicas before it
        double decorrelated_noise = 0; //!< likewise
        double shrinkage = 1;          //!< the Wiener factor on that gain, from 0 to 1
        cfloat weight;                 //!< of the replica before the decorrelation

        double snr() const { return std::norm(decorrelated_gain) / decorrelated_noise; }
    };

    //! Starts anew, with independent noise.
    void begin(index replicas);

    //! Takes a column for the steering vector of each emitter to be nulled, whatever the noise
    //! shows.
    void set_nulls(cmatrix nulls) { d_nulls = std::move(nulls); }

    //! With `retest` it looks again whether the noise is correlated.
    void estimate(const replica_rows& symbols,
                  const soft_symbols& soft,
                  sample_window over,
                  bool retest);

    //! Takes gains and noise that were estimated in another way.
    void adopt(const cvector& gains, const cmatrix& noise, bool correlated, sample_window over);

    /*!
     * The log-likelihood's gradient and curvature in a shift of cfo + sco·IF.
     * `angles` is the phase that a shift of 1 Hz gives each symbol, with a mean of 0.
     */
    line_fit frequency_step(const replica_rows& symbols,
                            const soft_symbols& soft,
                            const volk::vector<float>& angles,
                            const std::vector<double>& frequencies) const;

    const std::vector<branch>& branches() const { return d_branches; }
    cvector gains() const;
    sample_window over() const { return d_over; }
    bool correlated() const { return d_correlated; }

    //! Of the noise in the first replicas.
    cmatrix noise_covariance(index replicas) const;

    //! Makes that noise independent, and of variance 1.
    cmatrix whitening(index replicas) const;

    //! How many weights were learnt from the noise.
    index references() const { return d_correlated ? d_decorrelation.references : 1; }

    //! Weights for the timing detector, with diagonal loading. Where distortion outweighs noise,
    //! the MVDR weights can equalise a timing error with a replica on a filter's edge, and so hide
    //! it.
    std::vector<cfloat> timing_weights() const;

    //! Es/N0 after combining, which is also the mean of the weighted sum for a symbol of 1.
    double combined_snr() const;

    //! ln det of the noise's covariance. The model with less is the likelier.
    double log_noise() const;

    //! A replica's symbols, rotated and scaled to sqrt(snr)·symbol + independent noise of
    //! variance 1.
    volk::vector<cfloat> normalised(const replica_rows& symbols, index replica) const;

private:
    cmatrix residual(const replica_rows& symbols, index replicas) const;
    void find_weights();
    void estimate_shrinkage();

    std::vector<branch> d_branches;
    sample_window d_over{};
    double d_energy = 1; //!< the mean of E[|s|²] over that window
    bool d_correlated = false;
    cmatrix d_nulls;
    cmatrix d_covariance;
    decorrelation d_decorrelation;
};

} // namespace gr::rydberg::dsp
