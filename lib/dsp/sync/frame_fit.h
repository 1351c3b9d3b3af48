// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/array_model.h"
#include "dsp/array/gain_tracker.h"
#include "dsp/array/sco_search.h"
#include "dsp/filter/transform_cache.h"
#include "symbol_sampler.h"

namespace gr::rydberg::dsp {

/*!
 * The maximum-likelihood fit of a frame's timing, frequency, gains and noise.
 *
 * The preamble alone leaves the phase about a radian wrong at the end of a weak frame. So
 * the fit starts there and lengthens its window until it spans the frame. In the payload
 * it is expectation-maximisation: soft decisions from all replicas stand in for the
 * unknown symbols, and Gauss-Newton steps improve the rest.
 *
 * That takes the gains to be steady. Where the fit shows that they are not, a gain_tracker
 * estimates them at each symbol, and the timing and frequency come from its decisions.
 */
class frame_fit
{
public:
    struct preamble_match {
        frame_sync sync;
        double score;     //!< Gamma(replicas) distributed on Gaussian noise of any covariance
        double coherence; //!< the preamble's share of the power of the combined replicas
        double piecewise; //!< the same, if the gain may change from piece to piece of it
    };

    enum class guess_kind {
        near,   //!< its timing and frequency are refined
        moving, //!< likewise, and gains that move are not taken for an interferer
        exact,  //!< they are kept
    };

    explicit frame_fit(const demod_settings& settings);

    //! Scores a preamble near `guess`.
    preamble_match
    match_preamble(const replica_set& replicas, const frame_sync& guess, guess_kind kind);

    //! The columns of `others` are the steering vectors, under `guess`, of carriers whose preambles
    //! overlap this one. They are nulled until the payload can tell them apart. A guess `is_rough`
    //! if another carrier may have pulled it off the peak.
    frame demodulate(const replica_set& replicas,
                     const frame_sync& guess,
                     const cmatrix& others,
                     bool is_rough);

    //! After match_preamble(): whether its noise holds another emitter, and not just moving gains.
    bool hears_interferer() const { return d_model.correlated() && preamble_noise().correlated; }

    //! What match_preamble() or demodulate() last found. Gains that move are those of the middle.
    const array_model& model() const { return d_model; }

    //! After demodulate(): the signal power from `symbol` on, relative to the preamble's.
    double relative_power(index symbol) const;

    //! After demodulate(): the preamble's amplitude, relative to that of the signal fitted.
    double preamble_level() const;

    //! How far, in samples, the fit may read outside a frame's nominal extent.
    index margin() const;

private:
    void begin(const replica_set& replicas, index count, const frame_sync& guess);
    void sample(const replica_set& replicas, index symbols);
    void extract(const replica_set& replicas, index symbols);
    void estimate(index symbols);
    void decide();
    void improve_timing();
    void move_timing(const line_fit& line);
    void improve_frequency(int iterations);
    double drift_step() const;
    void search_cfo();
    void search_sco();
    void retune(double cfo, double sco, double drift);
    index next_window(index symbols) const;
    //! The share of the SNR that is lost because the fit has moved since sample().
    double sampling_loss(double snr) const;
    double mean_snr(index symbols) const;
    void fit_steady_gains(const replica_set& replicas, bool is_rough);
    frame frame_at_sync() const;

    struct steady_verdict;
    steady_verdict judge_steady_gains(bool is_alone) const;
    bool is_noisier_than_preamble() const;
    bool is_better(const frame& tracked, const steady_verdict& steady, bool is_alone) const;

    struct noise_estimate {
        cmatrix covariance;
        bool correlated = false;
    };
    //! A guess `is_fitted` to the whole frame, or else to its preamble.
    frame track(const replica_set& replicas, const frame_sync& guess, bool is_fitted);
    bool holds_interferer(cmatrix noise, double signal_power) const;
    noise_estimate preamble_noise() const;
    void search_sco_blindly();
    void track_timing(index symbols);
    double track_frequency();

    //! Whether there is neither interference to null nor drift to fit.
    bool is_plain() const { return !d_model.correlated() && d_settings.max_drift == 0; }
    double symbol_time() const { return d_sync.period / d_settings.sample_rate; }
    double middle() const { return static_cast<double>(d_from + d_count - 1) / 2; }

    //! Another carrier is nulled as if its amplitude were this many times its estimate: 20 dB
    //! deeper. Empirical: a deeper null leaks less of it, and costs more of this carrier's SNR.
    static constexpr double null_depth = 10;

    //! The relative loss of SNR, 0.013 dB, that is not worth another pass of the matched filter.
    static constexpr double negligible_loss = 0.003;

    demod_settings d_settings;
    symbol_sampler d_matched;
    transform_cache<complex_fft> d_transforms;
    frame_sync d_sync{};
    frame_sync d_extracted{};
    index d_first = 0;      //!< the stream position of d_samples' first
    index d_length = 0;     //!< how many of them are in use
    index d_from = 0;       //!< the first symbol that gains and noise are learnt from
    index d_count = 0;      //!< the symbols being fitted
    bool d_retest = false;  //!< whether to test the noise for correlation again
    bool d_settled = false; //!< whether the last change of frequency was too small to follow up
    bool d_expects_movement = false;
    std::vector<double> d_frequencies;
    replica_rows d_samples; //!< with the frequency shift taken out, from a phase of 0 at the start
    replica_rows d_symbols; //!< after the matched filter
    cmatrix d_others;
    double d_others_sco = 0;
    array_model d_model;
    gain_tracker d_tracker;
    sco_search d_sco_search;
    volk::vector<cfloat> d_combined; //!< Σ weight·symbol: snr·s + noise of variance snr
    volk::vector<float> d_snr;       //!< that Es/N0, for each symbol
    soft_symbols d_soft;
    volk::vector<float> d_angles; //!< each symbol's phase for a shift of 1 Hz, from the middle
    volk::vector<cfloat> d_scratch;
    volk::vector<cfloat> d_late;
    volk::vector<cfloat> d_early;
};

} // namespace gr::rydberg::dsp
