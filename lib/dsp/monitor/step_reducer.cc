// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_reducer.h"

#include "artefacts.h"
#include "beam_removal.h"
#include "beam_summary.h"
#include "dsp/core/checks.h"
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! A step is analysed if it has so many clean periods of the rate, and this share of a dwell.
constexpr double fewest_periods = 400;
constexpr double least_dwell_share = 0.1;

//! So many equal samples in a row are a gap that a source has filled.
constexpr index filled_gap = 64;

//! With artefacts, so many sets are taken out of one step.
constexpr index most_taken = 2 * step_report::most_sets;

const step_settings& checked_steps(const step_settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_positive("recorder_rate", wanted.recorder_rate);
    require_positive("bandwidth", wanted.bandwidth);
    require_count("rates", wanted.rates.size(), 2, 16);
    require_count("gains", wanted.gains.size(), 4, most_monitored);
    for (const double gain : wanted.gains) {
        require_within("gains", gain, 1e-12, 1);
    }
    for (const double rate : wanted.rates) {
        require_within("rates", rate, 1e-3 * wanted.sample_rate,
                       wanted.sample_rate / static_cast<double>(wanted.replicas()));
    }
    require_within("dwell", wanted.dwell, 0, (1 << 24) / wanted.sample_rate);
    require_within("settling", wanted.settling, 0, wanted.dwell);
    return wanted;
}

bool is_spoilt(const float* samples, index count)
{
    for (index n = 0; n + filled_gap <= count; n += filled_gap / 2) {
        if (std::equal(samples + n + 1, samples + n + filled_gap / 2, samples + n)) {
            return true;
        }
    }
    return count_beyond(samples, count, max_sample) > 0;
}

RYDBERG_VECTORISED
void mark_quiet(const folded_spectrum& spectrum,
                const char* is_taken,
                index first,
                lanes::vector& made)
{
    for (index i = 0; i < length(made); ++i) {
        made[i] = is_taken[first + i] != 0 ? floats8{} : spectrum.is_quiet(first + i);
    }
}

double clipped_share(const float* samples, index count)
{
    count = std::min<index>(count, 4096);
    const auto extremes = std::minmax_element(samples, samples + count);
    const auto is_extreme = [&](float x) { return x == *extremes.first || x == *extremes.second; };
    return static_cast<double>(std::count_if(samples, samples + count, is_extreme)) /
           static_cast<double>(count);
}

} // namespace

step_reducer::step_reducer(const settings& wanted)
    : d_settings(checked_steps(wanted)), d_finder(wanted), d_folder(wanted), d_detector(wanted)
{
}

void step_reducer::push(const inputs& in, index count)
{
    d_finder.push(static_cast<const float*>(in[0]), count);
}

void step_reducer::note_gap(double start, double stop) { d_gaps.emplace_back(start, stop); }

bool step_reducer::touches_gap()
{
    while (!d_gaps.empty() && d_gaps.front().second < d_report.clean_begin) {
        d_gaps.pop_front();
    }
    return std::any_of(d_gaps.begin(), d_gaps.end(), [&](const auto& gap) {
        return gap.first < d_report.clean_end && gap.second >= d_report.clean_begin;
    });
}

void step_reducer::report(const folded_spectrum& spectrum, replica_set_report set, bin_range bins)
{
    const bool is_real = !is_artefact(spectrum, set, d_taken);
    d_taken.push_back(set);
    set.start += d_report.clean_begin;
    set.stop += d_report.clean_begin;
    if (is_real) {
        const auto count = static_cast<index>(d_report.count);
        if (count < step_report::most_sets) {
            d_report.sets[count] = set;
            d_report.count += 1;
        } else {
            d_report.is_overloaded = 1;
        }
    }
    std::fill_n(d_is_taken.begin() + bins.first, bins.size(), 1);
}

void step_reducer::take(folded_spectrum& spectrum, const beam& emitter)
{
    const replica_set_report set = summarise(spectrum, emitter, d_inverse);
    report(spectrum, set, emitter.extent);
    for (const bin_range changed : remove_beam(spectrum, emitter, set, d_settings, d_forward)) {
        d_detector.update(spectrum, changed);
    }
}

void step_reducer::keep_covariance(const folded_spectrum& spectrum)
{
    const bin_range range = spectrum.unmirrored();
    for (index part = 0; part < step_report::subbands; ++part) {
        const bin_range bins{ range.first + part * range.size() / step_report::subbands,
                              range.first + (part + 1) * range.size() / step_report::subbands };
        d_is_quiet.resize(bins.size());
        mark_quiet(spectrum, d_is_taken.data(), bins.first, d_is_quiet);
        transpose(&spectrum.bins[bins.first], d_is_quiet, d_rows);
        // Every so many bins will do to count them.
        constexpr index stride = 8;
        std::array<floats8, most_monitored> counts{};
        for (index i = bins.first; i < bins.end; i += stride) {
            const floats8 quiet = d_is_quiet[i - bins.first];
            for (index z = 0; z < spectrum.replicas; ++z) {
                counts[z] += quiet * (stride * quiet[z]);
            }
        }
        for (index z = 0; z < spectrum.replicas; ++z) {
            for (index y = 0; y <= z; ++y) {
                const cdouble sum = inner(d_rows[y].data(), d_rows[z].data(), bins.size());
                d_report.covariance[part][y][z] =
                    sum * spectrum.to_power / spectrum.bin / (counts[z][y] + 1.0);
                d_report.samples[part][y][z] = counts[z][y] / d_detector.dependence();
            }
            // The floor may be over the noise, where that is too low to be trusted.
            const double floor = spectrum.floor[bins.end - 1][z] * spectrum.to_power / spectrum.bin;
            cdouble& power = d_report.covariance[part][z][z];
            power = std::max(power.real(), floor / 2);
        }
    }
}

void step_reducer::analyse(const float* samples, index count, double rate)
{
    folded_spectrum& spectrum = d_folder.fold(samples, count, rate);
    d_report.clock_error = d_folder.clock_error();
    for (index z = 0; z < spectrum.replicas; ++z) {
        d_report.noise[z] =
            spectrum.floor[length(spectrum.bins) / 2][z] * spectrum.to_power / spectrum.filled;
    }
    d_report.comb_residues.fill(-1);
    for (index order = 0; order < length(spectrum.comb_residues); ++order) {
        d_report.comb_residues.at(order) = spectrum.comb_residues[order] * spectrum.bin;
    }
    d_detector.begin(spectrum);
    d_taken.clear();
    d_is_taken.assign(spectrum.bins.size(), 0);
    std::optional<bin_range> last;
    for (index trial = 0; const auto detected = d_detector.strongest(spectrum.unmirrored());
         ++trial) {
        if (trial == most_taken) {
            d_report.is_overloaded = 1;
            return;
        }
        const beam emitter = separate(spectrum, d_detector.hump(*detected, beam_block), *detected);
        const bool is_repeated =
            last && last->first == detected->first && last->end == detected->end;
        if (is_repeated && emitter.extent.within(*detected).size() <= 0) {
            d_detector.ignore(*detected);
        } else {
            take(spectrum, emitter);
        }
        last = detected;
    }
    d_detector.measure_again(spectrum);
    const bool follows = std::exchange(d_searched_until, d_report.end) == d_report.begin;
    for (const burst_detector::burst& burst : d_bursts.search(spectrum, d_detector, follows)) {
        report(spectrum, burst.set, burst.bins);
    }
    keep_covariance(spectrum);
}

index step_reducer::step()
{
    const auto seconds = [&](index position) {
        return static_cast<double>(position) / d_settings.sample_rate;
    };
    const std::optional<found_step> found = d_finder.next(finished());
    if (!found && (!finished() || d_report.setting == step_report::stream_end)) {
        return 0;
    }
    d_report = {};
    if (!found) {
        d_report.setting = step_report::stream_end;
        d_report.end = seconds(d_finder.received());
        return 1;
    }
    d_report.setting = static_cast<double>(found->setting);
    d_report.is_shown = found->is_shown ? 1 : 0;
    d_report.begin = seconds(found->begin);
    d_report.clean_begin = seconds(found->clean_begin);
    d_report.clean_end = seconds(found->clean_end);
    d_report.end = seconds(found->end);
    const double rate = d_settings.rates[found->setting];
    const index count = found->clean_end - found->clean_begin;
    if (seconds(count) < std::max(fewest_periods / rate, least_dwell_share * d_settings.dwell) ||
        touches_gap() || is_spoilt(d_finder.samples(*found), count)) {
        d_report.setting = step_report::unusable;
    } else {
        d_report.clipped = clipped_share(d_finder.samples(*found), count);
        analyse(d_finder.samples(*found), count, rate);
    }
    return 1;
}

} // namespace gr::rydberg::dsp
