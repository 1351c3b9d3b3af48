// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/array_model.h"
#include "symbol_sampler.h"
#include <map>

namespace gr::rydberg::dsp {

/*!
 * The maximum-likelihood fit of a frame's timing, frequency, gains and noise.
 *
 * The preamble alone leaves the phase about a radian wrong at the end of a weak frame. So
 * the fit starts there and lengthens its window until it spans the frame. In the payload
 * it is expectation-maximisation: soft decisions from all replicas stand in for the
 * unknown symbols, and Gauss-Newton steps improve the rest.
 */
class frame_fit
{
public:
    struct preamble_match {
        frame_sync sync;
        double score;     //!< Gamma(replicas) distributed on Gaussian noise of any covariance
        double coherence; //!< the preamble's share of the power of the combined replicas
    };

    explicit frame_fit(const demod_settings& settings);

    //! Scores a preamble near `guess`. Without `refine`, the guess's timing and frequency are kept.
    preamble_match
    match_preamble(const replica_set& replicas, const frame_sync& guess, bool refine = true);

    //! The columns of `others` are the steering vectors, under `guess`, of carriers whose preambles
    //! overlap this one. They are nulled until the payload can tell them apart. A guess `is_rough`
    //! if another carrier may have pulled it off the peak.
    frame demodulate(const replica_set& replicas,
                     const frame_sync& guess,
                     const cmatrix& others,
                     bool is_rough);

    //! What the last of those two found.
    const array_model& model() const { return d_model; }

    //! After demodulate(): the signal power from `symbol` on, relative to the preamble's.
    double relative_power(index symbol) const;

    //! After demodulate(): the preamble's amplitude, relative to that of the signal fitted.
    double preamble_level() const;

    //! How far, in samples, the fit may read outside a frame's nominal extent.
    index margin() const;

private:
    void begin(const replica_set& replicas, index count, const frame_sync& guess);
    void extract(const replica_set& replicas, index symbols);
    void estimate(index symbols);
    void decide();
    void improve_timing();
    void improve_frequency(int iterations);
    double drift_step() const;
    void search_cfo();
    void search_sco();
    void retune(double cfo, double sco, double drift);
    index next_window(index symbols) const;
    //! Whether the fit has moved far enough since extract() for another to be worth its time.
    bool has_moved() const;
    complex_fft& transform_of(index at_least);
    //! Whether there is neither interference to null nor drift to fit.
    bool is_plain() const { return !d_model.correlated() && d_settings.max_drift == 0; }
    double symbol_time() const { return d_sync.period / d_settings.sample_rate; }
    double middle() const { return static_cast<double>(d_from + d_count - 1) / 2; }

    demod_settings d_settings;
    symbol_sampler d_matched;
    std::map<index, complex_fft> d_transforms;
    frame_sync d_sync{};
    frame_sync d_extracted{};
    index d_first = 0;      //!< the stream position of d_samples' first
    index d_length = 0;     //!< how many of them are in use
    index d_from = 0;       //!< the first symbol that gains and noise are learnt from
    index d_count = 0;      //!< the symbols being fitted
    bool d_retest = false;  //!< whether to test the noise for correlation again
    bool d_settled = false; //!< whether the last change of frequency was too small to follow up
    std::vector<double> d_frequencies;
    replica_rows d_samples; //!< with the frequency shift taken out, from a phase of 0 at the start
    replica_rows d_symbols; //!< after the matched filter
    cmatrix d_others;
    double d_others_sco = 0;
    array_model d_model;
    volk::vector<cfloat> d_combined; //!< Σ weight·symbol: snr·s + noise of variance snr
    volk::vector<float> d_snr;       //!< that Es/N0, for each symbol
    soft_symbols d_soft;
    volk::vector<float> d_angles; //!< each symbol's phase for a shift of 1 Hz, from the middle
    volk::vector<cfloat> d_scratch;
    volk::vector<cfloat> d_late;
    volk::vector<cfloat> d_early;
};

} // namespace gr::rydberg::dsp
