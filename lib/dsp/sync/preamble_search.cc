// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "dsp/core/checks.h"
#include <map>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The template holds each pulse out to so many symbols, beyond which it has almost no energy.
constexpr index guard_symbols = 4;

//! These bound the time that a scan takes, and its memory to 1 GB.
constexpr index max_hypotheses = 4000000;
constexpr index max_scores = index{ 1 } << 28;

//! Bounds the fits that one scan can cause.
constexpr index most_peaks = 32;

//! The CFO that one matched filter serves to each side, in symbol rates. It loses about 3·0.1²
//! there.
constexpr double filter_half_width = 0.1;

//! The steps that cover a range, whose edge may lie a quarter of a step beyond the last.
double steps_to_cover(double range, double step) { return std::ceil(range / step - 0.25); }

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
      d_preamble(matched_spectrum(settings.format.preamble_symbols())),
      d_pulse(matched_spectrum(1)),
      d_spectrum(2 * d_forward.size()),
      d_power(d_inverse.size()),
      d_weight(d_lags),
      d_sum(d_lags),
      d_best(d_lags),
      d_whitener(settings, d_forward.size())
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
    const double cfo_steps = steps_to_cover(d_settings.cfo_range(), d_step);
    const double at_once =
        std::min(cfo_steps, filter_half_width * d_settings.format.symbol_rate / d_step);
    const double sco_steps = steps_to_cover(clock_shift, d_step);
    require((2 * cfo_steps + 1) * (2 * sco_steps + 1) <= max_hypotheses &&
                (2 * (at_once + sco_steps) + 1) *
                        static_cast<double>(length(frequencies) * d_lags) <=
                    max_scores,
            "searching ", d_settings.cfo_range(), " Hz of carrier offset and ", clock_shift,
            " Hz of clock error in steps of ", d_step,
            " Hz is too much; lower max_offset, max_common_offset or max_clock_error, or shorten "
            "the preamble");

    grid made{ static_cast<index>(cfo_steps), {}, {}, std::vector<index>(frequencies.size()) };
    for (auto s = static_cast<index>(-sco_steps); s <= static_cast<index>(sco_steps); ++s) {
        made.scos.push_back(d_settings.max_clock_error * static_cast<double>(s) /
                            std::max(sco_steps, 1.0));
        made.shifts.emplace_back();
        for (std::size_t m = 0; m < frequencies.size(); ++m) {
            made.shifts.back().push_back(std::llround(made.scos.back() * frequencies[m] / d_step));
            made.max_shifts[m] = std::max(made.max_shifts[m], std::abs(made.shifts.back()[m]));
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
                                    index centre,
                                    index steps,
                                    volk::vector<float>& scores)
{
    const index size = d_forward.size();
    samples.read(first - d_guard, size, d_forward.in());
    d_forward.run();
    std::copy_n(d_forward.out(), size, d_spectrum.begin());
    std::copy_n(d_forward.out(), size, d_spectrum.begin() + size);

    filter(d_pulse, centre * d_step_bins, d_power.data(), length(d_power));
    const index window = floor_index(d_settings.preamble_samples()) / d_stride;
    const double scale =
        static_cast<double>(window) / static_cast<double>(d_settings.format.preamble_symbols());
    // In exact silence the transform's rounding is all there is, and must not score.
    const double floor = 1e-10 * std::accumulate(d_power.begin(), d_power.end(), 0.0) + 1e-30;
    double energy = std::accumulate(d_power.begin(), d_power.begin() + window, 0.0);
    for (index lag = 0; lag < d_lags; ++lag) {
        d_weight[lag] = static_cast<float>(scale / (energy + floor));
        energy += static_cast<double>(d_power[lag + window]) - d_power[lag];
    }

    scores.resize(std::max(length(scores), (2 * steps + 1) * d_lags));
    for (index step = -steps; step <= steps; ++step) {
        float* row = &scores[(step + steps) * d_lags];
        filter(d_preamble, (centre + step) * d_step_bins, row, d_lags);
        volk_32f_x2_multiply_32f(row, row, d_weight.data(), d_lags);
    }
}

const float*
preamble_search::scores(const grid& hypotheses, index sco, index cfo, index replica) const
{
    const index middle = hypotheses.cfo_steps + hypotheses.max_shifts[replica];
    return &d_scores[replica][(middle + cfo + hypotheses.shifts[sco][replica]) * d_lags];
}

//! Leaves the highest sum for each lag in d_best.
void preamble_search::score(const replica_set& replicas,
                            const grid& hypotheses,
                            index first,
                            index centre)
{
    d_scores.resize(std::max(d_scores.size(), replicas.samples.size()));
    for (index m = 0; m < hypotheses.replicas(); ++m) {
        score_replica(replicas.samples[m], first, centre,
                      hypotheses.cfo_steps + hypotheses.max_shifts[m], d_scores[m]);
    }
    std::fill(d_best.begin(), d_best.end(), 0.0F);
    for (index sco = 0; sco < length(hypotheses.scos); ++sco) {
        for (index cfo = -hypotheses.cfo_steps; cfo <= hypotheses.cfo_steps; ++cfo) {
            const float* sum = scores(hypotheses, sco, cfo, 0);
            for (index m = 1; m < hypotheses.replicas(); ++m) {
                volk_32f_x2_add_32f(d_sum.data(), sum, scores(hypotheses, sco, cfo, m), d_lags);
                sum = d_sum.data();
            }
            volk_32f_x2_max_32f(d_best.data(), d_best.data(), sum, d_lags);
        }
    }
}

//! 0 outside the grid.
float preamble_search::sum_at(const grid& hypotheses, index sco, index cfo, index lag) const
{
    if (std::abs(cfo) > hypotheses.cfo_steps || lag < 0 || lag >= d_lags) {
        return 0;
    }
    float sum = 0;
    for (index m = 0; m < hypotheses.replicas(); ++m) {
        sum += scores(hypotheses, sco, cfo, m)[lag];
    }
    return sum;
}

frame_sync preamble_search::guess(index lag, index cfo, double sco) const
{
    return { static_cast<double>(lag * d_stride), d_settings.samples_per_symbol(),
             static_cast<double>(cfo) * d_step, sco };
}

//! The highest of each cluster: payload data that the replicas share gives many peaks.
std::vector<frame_sync> preamble_search::separate_peaks(const grid& hypotheses,
                                                        double threshold) const
{
    std::vector<index> peaks;
    for (index lag = 0; lag < d_lags; ++lag) {
        if (!(d_best[lag] > threshold)) {
            continue;
        }
        if (peaks.empty() ||
            static_cast<double>((lag - peaks.back()) * d_stride) > d_settings.separation()) {
            peaks.push_back(lag);
        } else if (d_best[lag] > d_best[peaks.back()]) {
            peaks.back() = lag;
        }
    }
    std::vector<frame_sync> found(peaks.size());
    for (index k = 0; k < length(peaks); ++k) {
        float highest = -1;
        for (index sco = 0; sco < length(hypotheses.scos); ++sco) {
            for (index cfo = -hypotheses.cfo_steps; cfo <= hypotheses.cfo_steps; ++cfo) {
                if (const float sum = sum_at(hypotheses, sco, cfo, peaks[k]); sum > highest) {
                    highest = sum;
                    found[k] = guess(peaks[k], cfo, hypotheses.scos[sco]);
                }
            }
        }
    }
    return found;
}

//! Every peak in time and CFO, since each may be another carrier's. The grid has one SCO.
std::vector<frame_sync> preamble_search::all_peaks(const grid& hypotheses, double threshold) const
{
    std::multimap<float, frame_sync, std::greater<>> peaks;
    for (index lag = 0; lag < d_lags; ++lag) {
        for (index cfo = -hypotheses.cfo_steps;
             d_best[lag] > threshold && cfo <= hypotheses.cfo_steps; ++cfo) {
            const float sum = sum_at(hypotheses, 0, cfo, lag);
            bool is_peak = sum > threshold;
            for (int near = 0; is_peak && near < 9; ++near) {
                is_peak = sum >= sum_at(hypotheses, 0, cfo + near / 3 - 1, lag + near % 3 - 1);
            }
            if (is_peak) {
                peaks.emplace(sum, guess(lag, cfo, 0));
            }
        }
    }
    std::vector<frame_sync> found;
    for (auto peak = peaks.begin(); peak != peaks.end() && length(found) < most_peaks; ++peak) {
        found.push_back(peak->second);
    }
    return found;
}

std::vector<frame_sync> preamble_search::scan(const replica_set& replicas,
                                              grid hypotheses,
                                              cfo_tracker::band band,
                                              index first,
                                              double threshold)
{
    const auto steps = static_cast<index>(steps_to_cover(band.half_width, d_step));
    const index most = floor_index(filter_half_width * d_settings.format.symbol_rate / d_step);
    const index parts = 1 + 2 * steps / (2 * most + 1);
    hypotheses.cfo_steps = (steps + parts - 1) / parts;
    const std::vector<index> none(hypotheses.max_shifts.size());
    const grid flat{ hypotheses.cfo_steps, { 0 }, { none }, none };

    std::vector<frame_sync> found;
    for (index part = 0; part < parts; ++part) {
        const index centre =
            std::llround(band.centre / d_step) + (2 * part + 1 - parts) * hypotheses.cfo_steps;
        const double hertz = static_cast<double>(centre) * d_step;
        const std::optional<double> sco =
            d_settings.interference_rejection
                ? d_whitener.whiten(replicas, length(none), first - d_guard, hertz)
                : std::nullopt;
        if (sco) {
            score(d_whitener.whitened(), flat, first, 0);
        } else {
            score(replicas, hypotheses, first, centre);
        }
        for (frame_sync peak :
             sco ? all_peaks(flat, threshold) : separate_peaks(hypotheses, threshold)) {
            peak.start += static_cast<double>(first);
            peak.cfo += hertz;
            peak.sco += sco.value_or(0);
            found.push_back(peak);
        }
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const frame_sync& a, const frame_sync& b) { return a.start < b.start; });
    return found;
}

} // namespace gr::rydberg::dsp
