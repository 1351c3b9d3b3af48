// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"

namespace gr::rydberg::dsp {

/*!
 * The maximum-likelihood fit of a frame's timing, frequency, gains and noise.
 *
 * The preamble alone leaves the phase about a radian wrong at the end of a weak frame. So
 * the fit starts there and doubles its stretch until it spans the frame. In the payload
 * it is expectation-maximisation: soft decisions from all replicas stand in for the
 * unknown symbols, and Gauss-Newton steps improve the rest.
 */
class frame_fit
{
public:
    struct preamble_match {
        frame_sync sync;
        double score;     //!< Gamma(replicas) distributed on independent noise of any level
        double coherence; //!< the preamble's share of the power of the combined replicas
    };

    explicit frame_fit(const demod_settings& settings);

    preamble_match match_preamble(const replica_set& replicas, const frame_sync& guess);
    frame demodulate(const replica_set& replicas, const frame_sync& guess);

    //! After demodulate(): the signal power from `symbol` on, relative to the preamble's.
    double relative_power(index symbol) const;

    //! How far, in samples, the fit may read outside a frame's nominal stretch.
    index reach() const;

private:
    struct branch {
        double frequency = 0;
        volk::vector<cfloat> samples; //!< with the frequency shift taken out
        volk::vector<cfloat> symbols; //!< after the matched filter
        double power = 0;
        cdouble gain;
        double noise = 0;
        double trust = 1; //!< the share of the gain that is expected to be signal

        cfloat weight() const { return cfloat(trust * std::conj(gain) / noise); }
        double snr() const { return std::norm(gain) / noise; }
    };

    void begin(index replicas, const frame_sync& guess);
    void extract(const replica_set& replicas, index symbols);
    void estimate_gains(index symbols);
    void estimate_trust(index symbols);
    void decide();
    void improve_timing();
    void improve_frequency(int iterations);
    void search_slope();
    void retune(double offset, double slope);
    double symbol_time() const { return d_sync.period / d_settings.sample_rate; }

    demod_settings d_settings;
    interpolator d_matched;
    frame_sync d_sync{};
    index d_first = 0; //!< the stream position of a branch's sample 0
    index d_count = 0; //!< the symbols being fitted
    std::vector<branch> d_branches;
    volk::vector<cfloat> d_combined;
    volk::vector<float> d_soft;
    volk::vector<float> d_ramp;
    volk::vector<cfloat> d_scratch;
};

} // namespace gr::rydberg::dsp
