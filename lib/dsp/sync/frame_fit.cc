// SPDX-License-Identifier: GPL-3.0-or-later
// The part of frame_fit for steady gains.
#include "frame_fit.h"

#include <numeric>
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! The transmitter's bit clock may be this much further off than the sample clock.
constexpr double bit_clock_error = 1e-4;

//! The fit has converged when a step changes no replica's phase by more than this many cycles over
//! the window. That is 0.016 rad at the ends, and an EVM of 1 %.
constexpr double settled = 0.005;

//! The symbol period is kept within so many standard deviations of its prior.
constexpr double period_sigmas = 3;

//! The largest step of timing, in symbols. The early-late detector is linear only near the peak.
constexpr double max_timing_step = 0.3;

//! Over a window of total Es/N0 = E, a line fitted to the phase is off by 3.5·sqrt(6/E) at four
//! times the window's length. From this E on, that is under a third of a radian. QAM needs
//! as much at its half-distance.
constexpr double energy_to_quadruple = 800;

//! A payload with so many symbols for each replica gives MVDR weights by itself, at a loss of about
//! 1/16 of the SNR: see samples_per_weight.
constexpr index payload_symbols_per_weight = 16;

//! assign() would store the values one by one.
void zeros(volk::vector<cfloat>& row, index count)
{
    row.resize(count);
    std::fill_n(reinterpret_cast<float*>(row.data()), 2 * count, 0.0F);
}

//! row[n] *= exp(jπ·rate·(n − centre)²)
void chirp(replica_rows& rows, index count, double rate, double centre)
{
    if (rate == 0) {
        return;
    }
    volk::vector<cfloat> factors(count);
    for (index n = 0; n < length(factors); ++n) {
        factors[n] = cfloat(phasor(rate / 2 * std::pow(static_cast<double>(n) - centre, 2)));
    }
    for (auto& row : rows) {
        volk_32fc_x2_multiply_32fc(row.data(), row.data(), factors.data(), count);
    }
}

} // namespace

frame_fit::frame_fit(const demod_settings& settings)
    : d_settings(settings),
      d_matched(settings.format, settings.samples_per_symbol()),
      d_tracker(settings.format)
{
}

index frame_fit::margin() const
{
    const double drift = period_sigmas * (d_settings.max_clock_error + bit_clock_error) *
                         static_cast<double>(d_settings.format.frame_symbols());
    return d_matched.half_width() + ceil_index((drift + 4) * d_settings.samples_per_symbol());
}

void frame_fit::begin(const replica_set& replicas, index count, const frame_sync& guess)
{
    d_sync = guess;
    d_from = 0;
    d_expects_movement = false;
    d_others = {};
    d_model.begin(count);
    d_frequencies.assign(replicas.frequencies.begin(), replicas.frequencies.begin() + count);
    d_samples.resize(count);
    d_symbols.resize(count);
    d_soft.begin(d_settings.format);
}

// Shifts each replica to its fitted frequency before the matched filter: at a low symbol
// rate the shift is a good part of the filter's width.
void frame_fit::sample(const replica_set& replicas, index symbols)
{
    const index guard = d_matched.half_width() + ceil_index(d_sync.period);
    d_first = floor_index(d_sync.start) - guard;
    d_count = symbols;
    d_extracted = d_sync;
    d_length = ceil_index(d_sync.position(symbols)) + guard - d_first;
    const auto origin = static_cast<double>(d_first);
    for (index m = 0; m < length(d_samples); ++m) {
        d_samples[m].resize(std::max(length(d_samples[m]), d_length));
        cfloat* row = d_samples[m].data();
        rotate(row, replicas.samples[m].view(d_first, d_length, row), d_length,
               -d_sync.shift(d_frequencies[m]) / d_settings.sample_rate, d_sync.start - origin);
    }
    chirp(d_samples, d_length, -d_sync.drift / std::pow(d_settings.sample_rate, 2),
          d_sync.start - origin);
    d_matched.place(d_sync.start - origin, d_sync.period, symbols);
    for (index m = 0; m < length(d_samples); ++m) {
        d_matched.sample(d_samples[m].data(), d_symbols[m]);
    }
    if (d_settings.interference_rejection) {
        blank_clicks(d_symbols);
    }
}

void frame_fit::extract(const replica_set& replicas, index symbols)
{
    sample(replicas, symbols);
    d_retest = d_expects_movement ? preamble_noise().correlated : d_settings.interference_rejection;
    estimate(d_soft.size());
}

void frame_fit::estimate(index symbols)
{
    cmatrix nulls = null_depth * d_others;
    const double seconds =
        static_cast<double>(d_settings.format.preamble_symbols()) / 2 * symbol_time();
    for (index m = 0; m < nulls.rows(); ++m) {
        nulls.row(m) *= phasor((d_others_sco - d_sync.sco) * d_frequencies[m] * seconds);
    }
    d_model.set_nulls(std::move(nulls));
    d_model.estimate(d_symbols, d_soft, { d_from, symbols }, d_retest);
    d_retest = d_retest && symbols < d_count;
    decide();
}

void frame_fit::decide()
{
    zeros(d_combined, d_count);
    for (index m = 0; m < length(d_symbols); ++m) {
        add_scaled(d_combined.data(), d_symbols[m].data(), d_model.branches()[m].weight, d_count);
    }
    d_snr.assign(d_count, static_cast<float>(d_model.combined_snr()));
    d_soft.decide(d_settings.format, d_combined, d_snr);
}

void frame_fit::improve_timing()
{
    const std::vector<cfloat> weights = d_model.timing_weights();
    zeros(d_scratch, d_length);
    for (index m = 0; m < length(d_samples); ++m) {
        add_scaled(d_scratch.data(), d_samples[m].data(), weights[m], length(d_scratch));
    }
    const double snr = d_model.combined_snr();
    // An early-late detector, a quarter of a symbol to each side, and its gain for a raised cosine.
    constexpr double lead = 0.25;
    const double detector_gain = 3.1 + 1.3 * std::pow(d_settings.format.rolloff, 2);
    const double start = d_sync.start - static_cast<double>(d_first);
    d_matched.place(start + lead * d_sync.period, d_sync.period, d_count);
    d_matched.sample(d_scratch.data(), d_late);
    d_matched.place(start - lead * d_sync.period, d_sync.period, d_count);
    d_matched.sample(d_scratch.data(), d_early);
    line_fit line;
    for (index i = d_from; i < d_count; ++i) {
        line.add(static_cast<double>(i), along(d_late[i] - d_early[i], d_soft.mean[i]) / lead,
                 2 * snr * detector_gain * std::norm(d_soft.mean[i]));
    }
    move_timing(line);
}

//! Takes a step on the delay against the symbol's number, both in symbols.
void frame_fit::move_timing(const line_fit& line)
{
    const double nominal = d_settings.samples_per_symbol();
    const double spread = d_settings.max_clock_error + bit_clock_error;
    const double drift = d_sync.period / nominal - 1;
    const bool held = d_sync.period_is_known && d_count < d_settings.format.frame_symbols();
    const auto [delay, clock_correction] = line.solve(0, 1, drift, held ? 0 : spread);
    const double limit = period_sigmas * spread;
    d_sync.start += std::clamp(delay, -max_timing_step, max_timing_step) * nominal;
    d_sync.period = nominal * (1 + std::clamp(drift + clock_correction, -limit, limit));
}

//! Adds to the CFO, the SCO and the drift. `cfo` is the change at the middle of the symbols being
//! fitted.
void frame_fit::retune(double cfo, double sco, double drift)
{
    d_sync.cfo += cfo - drift * middle() * symbol_time();
    d_sync.sco += sco;
    d_settled = false;
    d_sync.drift += drift;
    for (index m = 0; m < length(d_symbols); ++m) {
        rotate(d_symbols[m], -(cfo + sco * d_frequencies[m]) * symbol_time(), 0);
    }
    chirp(d_symbols, d_count, -drift * std::pow(symbol_time(), 2), middle());
    estimate(d_count);
}

// About the middle, a drift's parabola of phase is independent of the other estimates.
double frame_fit::drift_step() const
{
    if (d_settings.max_drift == 0) {
        return 0;
    }
    const double duration = static_cast<double>(d_count - d_from) * symbol_time();
    const double snr = d_model.combined_snr();
    line_fit line;
    for (index i = d_from; i < d_count; ++i) {
        const double angle = pi * (std::pow(d_angles[i] / two_pi, 2) - duration * duration / 12);
        line.add(angle, 2 * times_conj(d_combined[i], d_soft.mean[i]).imag(),
                 2 * snr * std::norm(d_soft.mean[i]));
    }
    const double most = 2 / (duration * duration); // a quarter of a cycle at the ends
    return std::clamp(line.solve(0, 0, d_sync.drift, d_settings.max_drift)[1], -most, most);
}

void frame_fit::improve_frequency(int iterations)
{
    const double duration = static_cast<double>(d_count) * symbol_time();
    d_angles.resize(d_count);
    for (index i = 0; i < d_count; ++i) {
        d_angles[i] =
            static_cast<float>(two_pi * symbol_time() * (static_cast<double>(i) - middle()));
    }
    for (int iteration = 0; iteration < iterations; ++iteration) {
        // Gains from the last, shorter window would give a step near 0, and fake convergence.
        const bool was_plain = is_plain();
        if (was_plain && d_model.over().end < d_count) {
            estimate(d_count);
            d_settled = false;
            continue;
        }
        const auto [cfo, sco] =
            d_model.frequency_step(d_symbols, d_soft, d_angles, d_frequencies)
                .solve(d_sync.cfo, d_settings.cfo_range() + d_settings.resolution(), d_sync.sco,
                       d_settings.max_clock_error);
        double largest = 0;
        for (index m = 0; m < length(d_frequencies); ++m) {
            const double cycles = std::abs(cfo + sco * d_frequencies[m]) * duration;
            largest = std::max(largest, d_model.branches()[m].shrinkage * cycles);
        }
        const double damping = 1 / std::max(1.0, largest);
        retune(damping * cfo, damping * sco, drift_step());
        // A null needs a far finer SCO than the signal does, so with one all iterations are run.
        d_settled = largest < settled && was_plain && is_plain();
        if (d_settled) {
            return;
        }
    }
}

index frame_fit::next_window(index symbols) const
{
    // A parabola of phase extrapolates less far than a line does.
    if (d_settings.max_drift > 0) {
        return symbols + symbols / 4;
    }
    const double energy = d_model.combined_snr() * static_cast<double>(symbols) *
                          std::pow(d_settings.format.points.half_distance(), 2);
    const bool is_sure = !d_model.correlated() && energy > energy_to_quadruple;
    return symbols * (is_sure ? 4 : 2);
}

double frame_fit::sampling_loss(double snr) const
{
    // An error of e symbols, or of e symbol rates, costs about 3·e² of the signal, and adds as much
    // to the noise.
    const double early = (d_sync.start - d_extracted.start) / d_sync.period;
    const double late = (d_sync.position(d_count) - d_extracted.position(d_count)) / d_sync.period;
    double shift = 0;
    for (const double frequency : d_frequencies) {
        shift = std::max(shift, std::abs(d_sync.shift(frequency) - d_extracted.shift(frequency)));
    }
    const double loss =
        early * early + early * late + late * late + 3 * std::pow(shift * symbol_time(), 2);
    return loss * (1 + snr);
}

void frame_fit::fit_steady_gains(const replica_set& replicas, bool is_rough)
{
    const frame_format& format = d_settings.format;
    const auto fit = [&](index symbols) {
        extract(replicas, symbols);
        if (is_rough && symbols > format.preamble_symbols() && d_from == 0) {
            search_cfo();
        }
        improve_timing();
        improve_frequency(4);
    };
    for (int round = 0; round < 3 && is_rough; ++round) {
        fit(format.preamble_symbols());
    }
    for (index symbols = format.preamble_symbols(); symbols < format.frame_symbols();) {
        symbols = std::min(next_window(symbols), format.frame_symbols());
        fit(symbols);
    }
    if (d_others.size() > 0 &&
        format.data_symbols() >= payload_symbols_per_weight * replicas.size()) {
        d_others = {};
        d_from = format.preamble_symbols();
        fit(format.frame_symbols());
    }
    if (!d_model.correlated()) {
        search_sco();
    }
    if (!d_settled) {
        improve_frequency(1);
    }
    if (!is_plain() || !(sampling_loss(d_model.combined_snr()) < negligible_loss)) {
        extract(replicas, format.frame_symbols());
        improve_frequency(2);
    }
}

frame frame_fit::frame_at_sync() const
{
    frame made;
    made.sync = d_sync;
    made.cfo = d_sync.cfo + d_sync.drift * static_cast<double>(d_count - 1) / 2 * symbol_time();
    made.interference = d_model.correlated();
    return made;
}

double frame_fit::mean_snr(index symbols) const
{
    return std::accumulate(d_snr.begin(), d_snr.begin() + symbols, 0.0) /
           static_cast<double>(symbols);
}

double frame_fit::preamble_level() const
{
    const index symbols = d_settings.format.preamble_symbols();
    return mean_product(d_combined, d_soft.mean, { 0, symbols }).real() / mean_snr(symbols);
}

double frame_fit::relative_power(index symbol) const
{
    // Noise is alike in both parts of the combined symbol, and BPSK is in the real one.
    const bool is_real = d_settings.format.points.bits() == 1;
    const auto signal_power = [&](index from, index to) {
        double sum = 0;
        for (index i = from; i < to; ++i) {
            sum += is_real ? std::real(d_combined[i] * d_combined[i])
                           : std::norm(d_combined[i]) - d_snr[i];
        }
        return sum / static_cast<double>(to - from);
    };
    return signal_power(std::clamp<index>(symbol, 0, d_count - 1), d_count) /
           signal_power(0, d_settings.format.preamble_symbols());
}

} // namespace gr::rydberg::dsp
