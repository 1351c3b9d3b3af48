// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "checks.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

constexpr index guard_symbols = 4;
constexpr index max_hypotheses = 4000000;
constexpr index max_scores = index{ 1 } << 28;

//! The template's length in start times.
index template_lags(const demod_settings& settings, index stride, index guard)
{
    return ceil_index((settings.preamble_samples() + 2 * static_cast<double>(guard)) /
                      static_cast<double>(stride));
}

} // namespace

preamble_search::preamble_search(const demod_settings& settings)
    : d_settings(settings),
      d_stride(floor_index(settings.samples_per_symbol() / 2)),
      d_guard(ceil_index(guard_symbols * settings.samples_per_symbol())),
      d_inverse(next_power_of_two(3 * template_lags(settings, d_stride, d_guard))),
      d_forward(d_inverse.size() * d_stride),
      // A multiple of 16 keeps every row of scores aligned.
      d_lags((d_inverse.size() - template_lags(settings, d_stride, d_guard)) / 16 * 16),
      d_hop(d_lags * d_stride),
      // Steps of half the preamble's resolution lose at most 0.9 dB.
      d_step_bins(
          std::llround(static_cast<double>(d_forward.size()) / settings.preamble_samples() / 2)),
      d_step(settings.sample_rate * static_cast<double>(d_step_bins) /
             static_cast<double>(d_forward.size())),
      d_preamble(matched_spectrum(settings.format.preamble_bits())),
      d_pulse(matched_spectrum(1)),
      d_spectrum(2 * d_forward.size()),
      d_power(d_inverse.size()),
      d_weight(d_lags),
      d_sum(d_lags),
      d_best(d_lags)
{
}

volk::vector<cfloat> preamble_search::matched_spectrum(index symbols)
{
    const double period = d_settings.samples_per_symbol();
    const index size = d_forward.size();
    std::fill_n(d_forward.in(), size, 0.0F);
    for (index i = 0; i < symbols; ++i) {
        const double centre = static_cast<double>(d_guard) + static_cast<double>(i) * period;
        for (index n = ceil_index(centre) - d_guard; n <= floor_index(centre) + d_guard; ++n) {
            const double pulse =
                d_settings.format.pulse((static_cast<double>(n) - centre) / period);
            d_forward.in()[n] += d_settings.format.preamble_symbol(i) *
                                 static_cast<float>(pulse / period / static_cast<double>(size));
        }
    }
    d_forward.run();
    volk::vector<cfloat> centred(d_inverse.size());
    for (index k = 0; k < length(centred); ++k) {
        centred[k] = std::conj(d_forward.out()[(k - length(centred) / 2 + size) % size]);
    }
    return centred;
}

preamble_search::grid preamble_search::plan(const std::vector<double>& frequencies) const
{
    double highest = 0;
    for (const double frequency : frequencies) {
        highest = std::max(highest, std::abs(frequency));
    }
    const double clock_shift = d_settings.max_clock_error * highest;
    const double offsets = std::ceil(d_settings.max_offset / d_step - 0.25);
    const double slopes = std::ceil(clock_shift / d_step - 0.25);
    require((2 * offsets + 1) * (2 * slopes + 1) <= max_hypotheses &&
                (2 * (offsets + slopes) + 1) * static_cast<double>(length(frequencies) * d_lags) <=
                    max_scores,
            "searching ", d_settings.max_offset, " Hz of carrier offset and ", clock_shift,
            " Hz of clock error in steps of ", d_step,
            " Hz is too much; lower max_offset or max_clock_error, or shorten the preamble");

    grid made{ static_cast<index>(offsets), {}, {}, std::vector<index>(frequencies.size()) };
    for (auto s = static_cast<index>(-slopes); s <= static_cast<index>(slopes); ++s) {
        made.slopes.push_back(d_settings.max_clock_error * static_cast<double>(s) /
                              std::max(slopes, 1.0));
        made.shifts.emplace_back();
        for (std::size_t m = 0; m < frequencies.size(); ++m) {
            made.shifts.back().push_back(
                std::llround(made.slopes.back() * frequencies[m] / d_step));
            made.reach[m] = std::max(made.reach[m], made.offsets + std::abs(made.shifts.back()[m]));
        }
    }
    return made;
}

void preamble_search::filter(const volk::vector<cfloat>& matched,
                             index shift,
                             float* power,
                             index count)
{
    const index size = d_forward.size();
    const index first = ((shift - d_inverse.size() / 2) % size + size) % size;
    volk_32fc_x2_multiply_32fc(d_inverse.in(), &d_spectrum[first], matched.data(), matched.size());
    d_inverse.run();
    volk_32fc_magnitude_squared_32f(power, d_inverse.out(), count);
}

void preamble_search::score_replica(const sample_queue<cfloat>& samples,
                                    index first,
                                    index reach,
                                    volk::vector<float>& scores)
{
    const index size = d_forward.size();
    samples.read(first - d_guard, size, d_forward.in());
    d_forward.run();
    std::copy_n(d_forward.out(), size, d_spectrum.begin());
    std::copy_n(d_forward.out(), size, d_spectrum.begin() + size);

    filter(d_pulse, 0, d_power.data(), length(d_power));
    const index window = floor_index(d_settings.preamble_samples()) / d_stride;
    const double scale =
        static_cast<double>(window) / static_cast<double>(d_settings.format.preamble_bits());
    // In exact silence the transform's rounding is all there is, and must not score.
    const double floor = 1e-10 * std::accumulate(d_power.begin(), d_power.end(), 0.0) + 1e-30;
    double energy = std::accumulate(d_power.begin(), d_power.begin() + window, 0.0);
    for (index lag = 0; lag < d_lags; ++lag) {
        d_weight[lag] = static_cast<float>(scale / (energy + floor));
        energy += static_cast<double>(d_power[lag + window]) - d_power[lag];
    }

    scores.resize(std::max(length(scores), (2 * reach + 1) * d_lags));
    for (index step = -reach; step <= reach; ++step) {
        float* row = &scores[(step + reach) * d_lags];
        filter(d_preamble, step * d_step_bins, row, d_lags);
        volk_32f_x2_multiply_32f(row, row, d_weight.data(), d_lags);
    }
}

const float*
preamble_search::scores(const grid& hypotheses, index slope, index offset, index replica) const
{
    return &d_scores[replica]
                    [(hypotheses.reach[replica] + offset + hypotheses.shifts[slope][replica]) *
                     d_lags];
}

frame_sync preamble_search::best_hypothesis(const grid& hypotheses, index lag) const
{
    frame_sync best{ static_cast<double>(lag * d_stride), d_settings.samples_per_symbol(), 0, 0 };
    float highest = -1;
    for (index slope = 0; slope < length(hypotheses.slopes); ++slope) {
        for (index offset = -hypotheses.offsets; offset <= hypotheses.offsets; ++offset) {
            float sum = 0;
            for (index m = 0; m < length(hypotheses.reach); ++m) {
                sum += scores(hypotheses, slope, offset, m)[lag];
            }
            if (sum > highest) {
                highest = sum;
                best.offset = static_cast<double>(offset) * d_step;
                best.slope = hypotheses.slopes[slope];
            }
        }
    }
    return best;
}

std::vector<frame_sync> preamble_search::scan(const replica_set& replicas,
                                              const grid& hypotheses,
                                              index first,
                                              double threshold)
{
    d_scores.resize(std::max(d_scores.size(), replicas.samples.size()));
    for (index m = 0; m < length(hypotheses.reach); ++m) {
        score_replica(replicas.samples[m], first, hypotheses.reach[m], d_scores[m]);
    }
    std::fill(d_best.begin(), d_best.end(), 0.0F);
    for (index slope = 0; slope < length(hypotheses.slopes); ++slope) {
        for (index offset = -hypotheses.offsets; offset <= hypotheses.offsets; ++offset) {
            const float* sum = scores(hypotheses, slope, offset, 0);
            for (index m = 1; m < length(hypotheses.reach); ++m) {
                volk_32f_x2_add_32f(d_sum.data(), sum, scores(hypotheses, slope, offset, m),
                                    d_lags);
                sum = d_sum.data();
            }
            volk_32f_x2_max_32f(d_best.data(), d_best.data(), sum, d_lags);
        }
    }

    std::vector<index> peaks;
    for (index lag = 0; lag < d_lags; ++lag) {
        if (!(d_best[lag] > threshold)) {
            continue;
        }
        if (peaks.empty() || static_cast<double>((lag - peaks.back()) * d_stride) > separation()) {
            peaks.push_back(lag);
        } else if (d_best[lag] > d_best[peaks.back()]) {
            peaks.back() = lag;
        }
    }
    std::vector<frame_sync> found;
    for (const index lag : peaks) {
        found.push_back(best_hypothesis(hypotheses, lag));
        found.back().start += static_cast<double>(first);
    }
    return found;
}

} // namespace gr::rydberg::dsp
