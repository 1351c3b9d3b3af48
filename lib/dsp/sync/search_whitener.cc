// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_whitener.h"

#include "dsp/core/chance_limit.h"

namespace gr::rydberg::dsp {

namespace {

//! The SCO is estimated from so many replicas at most, since the cost grows as their square.
constexpr index paired_replicas = 16;

//! The sum of squared correlations from which on whitening helps, and the SCO is sure. Empirical:
//! a lower one whitens against weaker interferers, with a noisier SCO.
constexpr double min_correlation = 0.15;

//! Independent noise exceeds this at one trial SCO less than once in 2e7 times.
constexpr chance_limit noise_correlation{ 6, 10 };

//! A Newton step may take the SCO a little beyond the range, whose edge is a legal value.
constexpr double sco_headroom = 1.1;

//! The symbols over which no pair's product rotates by more than a quarter of a cycle, which loses
//! 0.9 dB. A window holds 8 runs at least.
index run_length(const demod_settings& settings, index symbols)
{
    double span = 0;
    for (const auto& row : settings.frequencies) {
        const auto [low, high] =
            std::minmax_element(row.begin(), row.begin() + std::min(length(row), paired_replicas));
        span = std::max(span, *high - *low);
    }
    const double cycles = settings.max_clock_error * span / settings.format.symbol_rate;
    return std::max<index>(floor_index(0.25 / std::max(cycles, 2.0 / static_cast<double>(symbols))),
                           1);
}

} // namespace

search_whitener::search_whitener(const demod_settings& settings, index samples)
    : d_sample_rate(settings.sample_rate),
      d_symbol_rate(settings.format.symbol_rate),
      d_max_sco(settings.max_clock_error),
      d_matched(settings.format, settings.samples_per_symbol()),
      d_size(samples),
      d_count(floor_index(static_cast<double>(samples) / settings.samples_per_symbol())),
      d_run(run_length(settings, d_count)),
      d_periodogram(d_count / d_run, sco_periodogram::lookup::nearest_bin)
{
}

void search_whitener::multiply_pairs(const std::vector<double>& frequencies)
{
    const index count = std::min(length(d_symbols), paired_replicas);
    const double seconds = static_cast<double>(d_run) / d_symbol_rate;
    std::vector<double> levels;
    d_beats.resize(count * (count - 1) / 2);
    auto made = d_beats.begin();
    for (index m = 0; m < count; ++m) {
        const double power = mean_product(d_symbols[m], d_symbols[m], { 0, d_count }).real();
        levels.push_back(std::sqrt(power * static_cast<double>(d_count)) + 1e-18);
        for (index n = 0; n < m; ++n, ++made) {
            const auto scale = static_cast<float>(1 / (levels[m] * levels[n]));
            made->cycles = (frequencies[m] - frequencies[n]) * seconds;
            made->sums.resize(d_count / d_run);
            for (index k = 0; k < length(made->sums); ++k) {
                made->sums[k] =
                    scale * inner(&d_symbols[m][k * d_run], &d_symbols[n][k * d_run], d_run);
            }
        }
    }
}

std::optional<double> search_whitener::coarse_sco()
{
    const index size = d_periodogram.size();
    double fastest = 1e-9;
    for (const beat& pair : d_beats) {
        fastest = std::max(fastest, std::abs(pair.cycles));
    }
    const index steps = ceil_index(d_max_sco * fastest * static_cast<double>(size) / 2);
    const double step = d_max_sco / std::max(static_cast<double>(steps), 1.0);
    d_periodogram.begin(steps);
    for (const beat& pair : d_beats) {
        d_periodogram.add(pair.sums, step * pair.cycles * static_cast<double>(size));
    }
    const std::vector<double>& sums = d_periodogram.scores();
    const auto best = std::max_element(sums.begin(), sums.end());
    const auto pairs = static_cast<double>(d_beats.size());
    const double from_noise = noise_correlation(pairs) / static_cast<double>(d_count);
    if (!(*best > min_correlation + from_noise)) {
        return std::nullopt;
    }
    return step * static_cast<double>(best - sums.begin() - steps);
}

//! A Newton step on the sum of squared correlations.
double search_whitener::refined(double sco) const
{
    double gradient = 0;
    double curvature = 1e-30;
    for (const beat& pair : d_beats) {
        const auto runs = static_cast<double>(pair.sums.size());
        const cdouble advance = phasor(-sco * pair.cycles);
        cdouble phase = 1;
        cdouble sum;
        cdouble moment;
        double time = -(runs - 1) / 2;
        for (const cfloat value : pair.sums) {
            const cdouble rotated = cdouble(value) * phase;
            sum += rotated;
            moment += time++ * rotated;
            phase *= advance;
        }
        gradient += two_pi * pair.cycles * std::imag(moment * std::conj(sum));
        curvature += std::norm(sum) * std::pow(two_pi * pair.cycles * runs, 2) / 12;
    }
    const double range = sco_headroom * d_max_sco;
    return std::clamp(sco + gradient / curvature, -range, range);
}

std::optional<double>
search_whitener::whiten(const replica_set& replicas, index count, index first, double centre)
{
    if (count < 2) {
        return std::nullopt;
    }
    const index margin = d_matched.half_width();
    const double period = d_sample_rate / d_symbol_rate;
    d_samples.resize(count);
    d_symbols.resize(count);
    d_matched.place(0, period, d_count);
    for (index m = 0; m < count; ++m) {
        // The filter's tails see zeros, so that nothing depends on samples outside the search.
        d_samples[m].resize(d_size + 2 * margin);
        replicas.samples[m].read(first, d_size, &d_samples[m][margin]);
        if (centre != 0) {
            rotate(d_samples[m], -centre / d_sample_rate, 0);
        }
        d_matched.sample(&d_samples[m][margin], d_symbols[m]);
    }
    blank_clicks(d_symbols);
    multiply_pairs(replicas.frequencies);
    const std::optional<double> coarse = coarse_sco();
    if (!coarse) {
        return std::nullopt;
    }
    const double sco = refined(refined(*coarse));
    for (index m = 0; m < count; ++m) {
        const double step = -sco * replicas.frequencies[m] / d_sample_rate;
        rotate(d_samples[m], step, static_cast<double>(margin));
        rotate(d_symbols[m], step * period, 0);
    }
    const decorrelation apart(covariance(d_symbols, count, { 0, d_count }), d_count);
    d_whitened.frequencies.assign(count, 0);
    d_whitened.samples.resize(count);
    for (index m = 0; m < count; ++m) {
        d_whitened.samples[m].restart(first);
        d_whitened.samples[m].append(&d_samples[m][margin], d_size);
        for (index n = 0; n < std::min(m, apart.references); ++n) {
            add_scaled(d_whitened.samples[m].at(first), &d_samples[n][margin],
                       cfloat(apart.unmix(m, n)), d_size);
        }
    }
    return sco;
}

} // namespace gr::rydberg::dsp
