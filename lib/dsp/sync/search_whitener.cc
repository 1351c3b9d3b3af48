// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_whitener.h"

namespace gr::rydberg::dsp {

namespace {

constexpr index paired_replicas = 16;

//! The sum of squared correlations from which on whitening helps, and the slope is sure.
constexpr double worthwhile = 0.15;

//! The symbols over which no pair of replicas turns by more than a quarter.
index run_length(const demod_settings& settings, index symbols)
{
    double span = 0;
    for (const auto& row : settings.frequencies) {
        const auto [low, high] =
            std::minmax_element(row.begin(), row.begin() + std::min(length(row), paired_replicas));
        span = std::max(span, *high - *low);
    }
    const double cycles = settings.max_clock_error * span / settings.format.bit_rate;
    return std::max<index>(floor_index(0.25 / std::max(cycles, 2.0 / static_cast<double>(symbols))),
                           1);
}

} // namespace

search_whitener::search_whitener(const demod_settings& settings, index samples)
    : d_settings(settings),
      d_matched(settings),
      d_size(samples),
      d_count(floor_index(static_cast<double>(samples) / settings.samples_per_symbol())),
      d_run(run_length(settings, d_count)),
      d_periodogram(next_power_of_two(4 * (d_count / d_run)))
{
}

void search_whitener::multiply_pairs(const std::vector<double>& frequencies)
{
    const index count = std::min(length(d_symbols), paired_replicas);
    const double seconds = static_cast<double>(d_run) / d_settings.format.bit_rate;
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

std::optional<double> search_whitener::coarse_slope()
{
    const index size = d_periodogram.size();
    double fastest = 1e-9;
    for (const beat& pair : d_beats) {
        fastest = std::max(fastest, std::abs(pair.cycles));
    }
    const double range = d_settings.max_clock_error;
    const index steps = ceil_index(range * fastest * static_cast<double>(size) / 2);
    const double step = range / std::max(static_cast<double>(steps), 1.0);
    std::vector<double> sums(2 * steps + 1);
    for (const beat& pair : d_beats) {
        std::fill(std::copy(pair.sums.begin(), pair.sums.end(), d_periodogram.in()),
                  d_periodogram.in() + size, 0.0F);
        d_periodogram.run();
        const double bins = step * pair.cycles * static_cast<double>(size);
        for (index k = -steps; k <= steps; ++k) {
            const index bin = floor_index(static_cast<double>(k) * bins + 0.5) & (size - 1);
            sums[k + steps] += std::norm(d_periodogram.out()[bin]);
        }
    }
    const auto best = std::max_element(sums.begin(), sums.end());
    const auto pairs = static_cast<double>(d_beats.size());
    const double from_noise = (pairs + 6 * std::sqrt(pairs) + 10) / static_cast<double>(d_count);
    if (!(*best > worthwhile + from_noise)) {
        return std::nullopt;
    }
    return step * static_cast<double>(best - sums.begin() - steps);
}

//! A Newton step on the sum of squared correlations.
double search_whitener::refined(double slope) const
{
    double gradient = 0;
    double curvature = 1e-30;
    for (const beat& pair : d_beats) {
        const auto runs = static_cast<double>(pair.sums.size());
        const cdouble advance = turn(-slope * pair.cycles);
        cdouble phase = 1;
        cdouble sum;
        cdouble moment;
        double time = -(runs - 1) / 2;
        for (const cfloat value : pair.sums) {
            const cdouble turned = cdouble(value) * phase;
            sum += turned;
            moment += time++ * turned;
            phase *= advance;
        }
        gradient += two_pi * pair.cycles * std::imag(moment * std::conj(sum));
        curvature += std::norm(sum) * std::pow(two_pi * pair.cycles * runs, 2) / 12;
    }
    const double range = 1.1 * d_settings.max_clock_error;
    return std::clamp(slope + gradient / curvature, -range, range);
}

std::optional<double>
search_whitener::whiten(const replica_set& replicas, index count, index first, double centre)
{
    if (count < 2) {
        return std::nullopt;
    }
    const index margin = d_matched.reach();
    const double period = d_settings.samples_per_symbol();
    d_samples.resize(count);
    d_symbols.resize(count);
    d_matched.place(0, period, d_count);
    for (index m = 0; m < count; ++m) {
        // The filter's tails see zeros, so that nothing depends on samples outside the search.
        d_samples[m].resize(d_size + 2 * margin);
        replicas.samples[m].read(first, d_size, &d_samples[m][margin]);
        if (centre != 0) {
            rotate(d_samples[m], -centre / d_settings.sample_rate, 0);
        }
        d_matched.sample(&d_samples[m][margin], d_symbols[m]);
    }
    blank_clicks(d_symbols);
    multiply_pairs(replicas.frequencies);
    const std::optional<double> coarse = coarse_slope();
    if (!coarse) {
        return std::nullopt;
    }
    const double slope = refined(refined(*coarse));
    for (index m = 0; m < count; ++m) {
        const double step = -slope * replicas.frequencies[m] / d_settings.sample_rate;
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
    return slope;
}

} // namespace gr::rydberg::dsp
