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

} // namespace

search_whitener::search_whitener(const demod_settings& settings, index samples)
    : d_sample_rate(settings.sample_rate),
      d_symbol_rate(settings.format.symbol_rate),
      d_max_sco(settings.max_clock_error),
      d_matched(settings.format, settings.samples_per_symbol()),
      d_size(samples),
      d_count(floor_index(static_cast<double>(samples) / settings.samples_per_symbol()))
{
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
    const auto paired = replicas.frequencies.begin() + std::min(count, paired_replicas);
    const sco_search::peak found = d_sco_search.search(
        d_symbols, { replicas.frequencies.begin(), paired }, d_count, 1 / d_symbol_rate, d_max_sco);
    const double from_noise = noise_correlation(found.pairs) / static_cast<double>(d_count);
    if (!(found.correlation > min_correlation + from_noise)) {
        return std::nullopt;
    }
    const double sco = d_sco_search.refined(found.sco);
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
