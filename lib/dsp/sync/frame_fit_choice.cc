// SPDX-License-Identifier: GPL-3.0-or-later
// The part of frame_fit that chooses between steady gains and tracked ones.
#include "frame_fit.h"

#include "dsp/array/steadiness.h"
#include "equaliser.h"
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! Where movement holds more than this share of the signal, a fit of steady gains goes astray.
constexpr double gross_movement = 0.04;

//! Movement with less than this share, −40 dB, costs even 64-QAM under 0.05 dB.
constexpr double negligible_movement = 1e-4;

//! A payload is noisier than its preamble beyond chance at so many standard deviations.
constexpr double noise_sigmas = 4.5;

//! A fit with this SNR at the constellation's half-distance gets few decisions wrong. One that has
//! lost the phase has less.
constexpr double safe_margin = 4;

//! Steady gains stand if they leave this much less log_noise() than tracked ones. They do when an
//! interferer begins after the preamble. Empirical.
constexpr double tracking_allowance = 0.5;

} // namespace

//! How well steady gains describe a frame.
struct frame_fit::steady_verdict {
    double moving;      //!< the share of the signal that moves about them
    double least_worth; //!< the share from which tracking gains more than it costs
    bool is_noisy;      //!< whether the payload is noisier than the preamble
    double margin;      //!< the SNR at the constellation's half-distance
    double log_noise;
    bool has_null; //!< whether the fit nulls something: an interferer, or the movement itself

    bool is_worth_tracking() const { return is_noisy || moving > least_worth; }

    //! Its timing and frequency are then no start for the tracker.
    bool is_astray() const { return is_noisy || moving > gross_movement; }

    //! Its bits may then be wrong.
    bool is_doubtful() const
    {
        return moving > gross_movement || (is_noisy && !(margin > safe_margin));
    }
};

frame_fit::steady_verdict frame_fit::judge_steady_gains(bool is_alone) const
{
    const double snr = d_model.combined_snr();
    // To find the signature's plane blindly costs about this share of the signal.
    const double blind_cost =
        static_cast<double>(length(d_symbols)) / (snr * snr * static_cast<double>(d_count));
    return { moving_share(d_symbols, d_soft, d_model),
             std::min(negligible_movement + blind_cost, 0.5),
             is_alone && is_noisier_than_preamble(),
             snr * std::pow(d_settings.format.points.half_distance(), 2),
             d_model.log_noise(),
             d_model.correlated() };
}

// When the phase runs away from QAM, the decisions follow it and leave nothing but more noise.
// Neighbours in the preamble differ by the true noise alone.
bool frame_fit::is_noisier_than_preamble() const
{
    const index count = d_settings.format.preamble_symbols() - 1;
    double sum = 0;
    for (index i = 0; i < count; ++i) {
        sum += std::norm(d_combined[i + 1] * d_soft.mean[i + 1].real() -
                         d_combined[i] * d_soft.mean[i].real());
    }
    double fitted = 0;
    for (const auto& b : d_model.branches()) {
        fitted += b.shrinkage * b.shrinkage * b.snr();
    }
    const auto differences = static_cast<double>(count);
    return std::log(fitted / (sum / (2 * differences))) >
           noise_sigmas * std::sqrt(1.5 / differences);
}

//! After track(). The fit that leaves less noise wins, but a flagged one only over a doubtful one.
bool frame_fit::is_better(const frame& tracked, const steady_verdict& steady, bool is_alone) const
{
    // An interferer that both fits null, or another carrier, may be what the steady one doubts.
    const bool has_company = !is_alone || (steady.has_null && tracked.interference);
    if (tracked.cycle_slip && (!steady.is_doubtful() || has_company)) {
        return false;
    }
    // A null on the movement hides noise, so both are then judged with their noise decorrelated.
    const double log_noise =
        steady.is_astray() && steady.has_null
            ? decorrelation(d_tracker.gains().noise, d_count).left.array().log().sum()
            : d_model.log_noise();
    // Beside another carrier's preamble the tracker may follow either, so it must do better.
    return log_noise < steady.log_noise + (is_alone ? 1 : -1) * tracking_allowance;
}

frame frame_fit::demodulate(const replica_set& replicas,
                            const frame_sync& guess,
                            const cmatrix& others,
                            bool is_rough)
{
    cmatrix nulls = cmatrix::Zero(replicas.size(), others.cols());
    nulls.topRows(others.rows()) = others;
    const auto restart = [&] {
        begin(replicas, replicas.size(), guess);
        d_others = nulls;
        d_others_sco = guess.sco;
    };
    restart();
    // Another carrier's preamble would pass for movement.
    const bool is_alone = !is_rough && others.size() == 0;
    frame_sync by_preamble = guess;
    if (is_alone) {
        extract(replicas, d_settings.format.preamble_symbols());
        // The detector's one step from the search's grid is too rough to extrapolate.
        improve_timing();
        by_preamble = std::exchange(d_sync, guess);
        if (moving_share(d_symbols, d_soft, d_model) > gross_movement) {
            return track(replicas, by_preamble, false);
        }
    }

    fit_steady_gains(replicas, is_rough);
    const steady_verdict steady = judge_steady_gains(is_alone);
    if (steady.is_worth_tracking()) {
        d_others = null_depth * nulls;
        frame tracked =
            track(replicas, steady.is_astray() ? by_preamble : d_sync, !steady.is_astray());
        if (is_better(tracked, steady, is_alone)) {
            return tracked;
        }
        // This is rare, and so cheaper than a copy of every steady fit.
        restart();
        fit_steady_gains(replicas, is_rough);
    }
    frame made = frame_at_sync();
    made.cycle_slip = steady.is_doubtful();
    equalise(d_symbols, d_model, d_settings.format, replica_count(d_settings.frequencies), made);
    return made;
}

} // namespace gr::rydberg::dsp
