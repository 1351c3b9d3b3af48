// SPDX-License-Identifier: GPL-3.0-or-later
// The part of frame_fit for gains that move within a frame.
#include "frame_fit.h"

#include "dsp/core/chance_limit.h"
#include "equaliser.h"

namespace gr::rydberg::dsp {

namespace {

//! The SCO is searched in the first third of the replicas, but in so many at least and at most.
constexpr index fewest_paired = 6;
constexpr index most_paired = 16;

//! Independent noise exceeds this at one trial SCO less than once in 2e7 times.
constexpr chance_limit chance_beats{ 6, 10 };

//! A fast channel leaves a little of the signal itself in the preamble's noise, where it is no
//! interferer. So the test for one is loaded with this share of the signal's power.
constexpr double own_signal_loading = 0.02;

//! The frame is sampled and tracked again while the timing moves, up to so many times in all.
constexpr int most_rounds = 6;

//! A timing is good for so many times the symbols that gave it. BPSK bears twice that.
constexpr index timing_extrapolation = 4;

//! It is also tracked again if a CFO turns the phase by this many radians within its smoothing.
constexpr double max_phase_lag = 0.1;

//! The most that the preamble's amplitude may differ from 1 times that of the signal tracked.
constexpr double max_preamble_error = 0.4;

//! A moving interferer's second dimension may be weak in the preamble, and strong later on. This
//! takes each eigenvalue λ, in units of the noise floor, to λ + (λ − 1)².
cmatrix with_deeper_nulls(const cmatrix& noise, index samples, double signal_power)
{
    cmatrix excess = noise;
    const double least = decorrelation(noise, samples).left.minCoeff();
    const double floor = least + 1e-4 * signal_power; // or the signal's distortion would null it
    excess.diagonal().array() -= least;
    cmatrix made = excess * excess / floor + excess;
    made.diagonal().array() += floor;
    return made;
}

} // namespace

//! The test is as keen as the preamble's differences allow. Neighbouring ones share a symbol, which
//! leaves 2/3 as many independent ones.
bool frame_fit::holds_interferer(cmatrix noise, double signal_power) const
{
    noise.diagonal().array() += own_signal_loading * signal_power;
    return d_settings.interference_rejection &&
           is_correlated(noise, 2 * d_settings.format.preamble_symbols() / 3);
}

// The difference of two neighbours' gains holds their noise, and almost nothing of the channel.
frame_fit::noise_estimate frame_fit::preamble_noise() const
{
    const frame_format& format = d_settings.format;
    const index count = format.preamble_symbols() - 1;
    replica_rows differences(d_symbols.size(), volk::vector<cfloat>(count));
    double power = 0;
    for (index m = 0; m < length(d_symbols); ++m) {
        for (index i = 0; i < count; ++i) {
            differences[m][i] = d_symbols[m][i + 1] * format.preamble_symbol(i + 1) -
                                d_symbols[m][i] * format.preamble_symbol(i);
        }
        power += mean_product(d_symbols[m], d_symbols[m], { 0, count }).real();
    }
    noise_estimate made{ covariance(differences, length(d_symbols), { 0, count }) / 2, false };
    const double signal = std::max(power - made.covariance.trace().real(), 0.0);
    made.covariance.diagonal().array() += 1e-6 * signal;
    made.correlated = holds_interferer(made.covariance, signal);
    if (d_others.size() > 0) {
        made.covariance += d_others * d_others.adjoint();
        made.correlated = true;
    }
    if (made.correlated) {
        made.covariance = with_deeper_nulls(made.covariance, count, signal);
    }
    return made;
}

void frame_fit::search_sco_blindly()
{
    const index replicas = length(d_symbols);
    const index paired = std::min(replicas, std::clamp(replicas / 3, fewest_paired, most_paired));
    const double range = d_settings.max_clock_error;
    const sco_search::peak found =
        d_sco_search.search(d_symbols, { d_frequencies.begin(), d_frequencies.begin() + paired },
                            d_count, symbol_time(), range + std::abs(d_sync.sco));
    if (range == 0 ||
        !(found.correlation * static_cast<double>(d_count) > chance_beats(found.pairs))) {
        return;
    }
    const double sco = d_sco_search.refined(found.sco);
    d_sync.sco += sco;
    for (index m = 0; m < replicas; ++m) {
        rotate(d_symbols[m], -sco * d_frequencies[m] * symbol_time(), 0);
    }
}

// The detector of Mueller and Müller, which needs no samples between the symbols. A delay δ adds
// δ·slope·(s[i − 1] − s[i + 1]) to symbol i, where the raised cosine has that slope at its first
// zero.
void frame_fit::track_timing(index symbols)
{
    const double rolloff = d_settings.format.rolloff + 1e-6; // the slope is 0/0 at 0.5
    const double slope = std::cos(pi * rolloff) / (1 - 4 * rolloff * rolloff);
    line_fit line;
    for (index i = 1; i + 1 < std::min(symbols, d_count); ++i) {
        const cfloat pattern = d_soft.mean[i - 1] - d_soft.mean[i + 1];
        line.add(static_cast<double>(i),
                 2 * slope * along(d_combined[i] - d_snr[i] * d_soft.mean[i], pattern),
                 2 * slope * slope * d_snr[i] * std::norm(pattern));
    }
    move_timing(line);
}

//! Adds the line, and if drift is fitted the parabola, that is closest to the phase. Returns the
//! highest rate at which that turns the phase, in rad a symbol.
double frame_fit::track_frequency()
{
    const index blocks = d_count / tracked_block;
    const double step = tracked_block * symbol_time();
    const double duration = static_cast<double>(blocks) * step;
    std::array<double, 2> moments{};
    std::array<double, 2> squares{ 1e-300, 1e-300 };
    for (index b = 0; b < blocks; ++b) {
        const double time = (static_cast<double>(b) + 0.5) * step - duration / 2;
        const std::array<double, 2> shapes{
            two_pi * time, pi * (time * time - (duration * duration - step * step) / 12)
        };
        for (index k = 0; k < 2; ++k) {
            moments[k] += shapes[k] * d_tracker.phase().phase[b * tracked_block];
            squares[k] += shapes[k] * shapes[k];
        }
    }
    const double cfo = moments[0] / squares[0];
    const double most = d_settings.max_drift;
    const double drift =
        std::clamp(d_sync.drift + moments[1] / squares[1], -most, most) - d_sync.drift;
    d_sync.cfo += cfo - drift * duration / 2;
    d_sync.drift += drift;
    return two_pi * symbol_time() * (std::abs(cfo) + std::abs(drift) * duration / 2);
}

frame frame_fit::track(const replica_set& replicas, const frame_sync& guess, bool is_fitted)
{
    const frame_format& format = d_settings.format;
    d_sync = guess;
    const index growth = timing_extrapolation * (format.points.bits() == 1 ? 2 : 1);
    index timed =
        is_fitted || guess.period_is_known ? format.frame_symbols() : format.preamble_symbols();
    noise_estimate noise;
    bool has_strayed = false;
    for (int round = 0; round < most_rounds; ++round) {
        sample(replicas, format.frame_symbols() + format.preamble_symbols());
        d_count = format.frame_symbols();
        if (round == 0) {
            if (!is_fitted) {
                search_sco_blindly();
            }
            noise = preamble_noise();
        }
        d_tracker.track(d_symbols, noise.covariance, noise.correlated);
        // Later rounds take whatever the first has missed for noise.
        has_strayed = round == 0 ? d_tracker.may_have_strayed(noise.correlated) : has_strayed;
        const moving_gains& gains = d_tracker.gains();
        const double signal =
            (gains.plane * gains.moments).cwiseProduct(gains.plane.conjugate()).sum().real();
        noise = { gains.noise, noise.correlated || holds_interferer(gains.noise, signal) };
        d_combined = d_tracker.matched();
        d_snr = d_tracker.snr();
        d_soft = d_tracker.soft();
        d_model.adopt(d_tracker.gains().at(d_count / 2), noise.covariance, noise.correlated,
                      { 0, d_count });

        timed *= growth;
        track_timing(timed);
        const double lag = track_frequency() *
                           std::min(d_tracker.phase_time_constant(), static_cast<double>(d_count));
        // The estimates scatter, so a further round takes a larger loss than the first.
        const bool is_settled = timed >= d_count && sampling_loss(mean_snr(d_count)) <
                                                        negligible_loss * (round == 0 ? 4 : 16);
        if (is_settled && (round > 0 || (lag < max_phase_lag && !noise.correlated))) {
            break;
        }
    }
    frame made = frame_at_sync();
    equalise(d_symbols, d_tracker.gains(), noise.correlated, format,
             replica_count(d_settings.frequencies), made);
    made.phase = d_tracker.phase();
    const bool is_this_signal = !has_strayed && std::abs(preamble_level() - 1) < max_preamble_error;
    made.cycle_slip = !made.phase.is_sure() || !is_this_signal;
    if (made.cycle_slip && is_this_signal) {
        made.evidence = d_tracker.evidence();
    }
    return made;
}

} // namespace gr::rydberg::dsp
