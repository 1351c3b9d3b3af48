// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_scores.h"

#include "dsp/core/checks.h"
#include "dsp/core/lanes.h"
#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A frame resolves the two closest rates by so many bins, and a dwell has at least so many frames.
constexpr double bins_between_rates = 4;
constexpr double fewest_frames = 6;

//! A longer dwell gets longer frames, and so about this many.
constexpr double usual_frames = 32;

//! Later replicas add more noise than signal.
constexpr index scored_replicas = 5;

constexpr index frame_floor_block = 64;

//! Hum and DC fill the first bins.
constexpr index hum_bins = 6;

//! A bin counts from about 2.5 times the floor on, and logarithmically from 8 times on, so that
//! chance meetings of strong lines do not outweigh the rest. The last is its mean on noise.
constexpr float excess_knee = 8;
constexpr float excess_threshold = 2.2F;
constexpr float mean_excess = 0.06F;

//! A comb line counts as if it met a replica of this excess.
constexpr float comb_line_weight = 20;

//! From log2(1 + power/knee). `count` is a multiple of 8.
RYDBERG_VECTORISED
void to_excess(const float* logs, float* excess, index count)
{
    constexpr float knee = excess_knee * 0.69314718F;
    for (index f = 0; f < count; f += 8) {
        const floats8 over = knee * lanes::at(logs + f) - excess_threshold;
        lanes::into(excess + f) = lanes::max(over, floats8{}) - mean_excess;
    }
}

index frame_size(const step_settings& settings)
{
    std::vector<double> rates = settings.rates;
    std::sort(rates.begin(), rates.end());
    double closest = rates[0];
    for (index s = 1; s < length(rates); ++s) {
        closest = std::min(closest, rates[s] - rates[s - 1]);
    }
    require(closest >= 0.005 * rates[0], "the steps' rates must differ by 0.5 % or more, since the "
                                         "rate is what tells a step");
    const double resolving = bins_between_rates * settings.sample_rate / closest;
    const double dwell = settings.dwell * settings.sample_rate;
    const index size = next_power_of_two(ceil_index(std::max(resolving, dwell / usual_frames)));
    const double shortest = fewest_frames * static_cast<double>(size) / settings.sample_rate;
    require(settings.dwell >= shortest, "to tell rates ", closest, " Hz apart, the dwell must be ",
            std::ceil(1e3 * shortest), " ms or more");
    return size;
}

} // namespace

step_scores::step_scores(const step_settings& settings)
    : d_rates(settings.rates),
      d_replicas(std::min(settings.replicas(), scored_replicas)),
      d_transform(frame_size(settings)),
      d_window(size())
{
    const auto count = static_cast<double>(size());
    for (double& rate : d_rates) {
        rate *= count / settings.sample_rate;
    }
    for (index n = 0; n < size(); ++n) {
        d_window[n] =
            static_cast<float>(std::pow(std::sin(pi * static_cast<double>(n) / count), 2));
    }
    const double top = *std::max_element(d_rates.begin(), d_rates.end()) * 3 + 2;
    const index bins =
        std::min(size() / 2, (ceil_index(top) / frame_floor_block + 1) * frame_floor_block);
    d_power.resize(bins);
    d_logs.resize(bins);
    d_gains.resize(bins);
    d_excess.resize(bins + 2); // a replica's last bin may round to beyond half the sample rate
    d_mirrored.resize(bins + 2);
    d_earlier.resize(bins);
    d_limited.resize(bins);
}

void step_scores::whiten()
{
    const index bins = length(d_power);
    volk_32fc_magnitude_squared_32f(d_power.data(), d_transform.out(), bins);
    std::uint32_t strongest = 0;
    volk_32f_index_max_32u(&strongest, &d_power[hum_bins], bins - hum_bins);
    const float least = 1e-9F * d_power[hum_bins + strongest];
    for (float& power : d_power) {
        power += least + 1e-30F;
    }
    volk_32f_log2_32f(d_logs.data(), d_power.data(), bins);
    const bool is_first = d_floor.empty();
    d_floor.resize(bins / frame_floor_block);
    for (index b = 0; b < length(d_floor); ++b) {
        float sum = 0;
        volk_32f_accumulator_s32f(&sum, &d_logs[b * frame_floor_block], frame_floor_block);
        // The mean of log2 of an exponential variable is 0.833 under the log2 of its mean.
        const float level = sum / frame_floor_block + 0.833F;
        const bool has_jumped = is_first || std::abs(level - d_floor[b]) > 2;
        d_floor[b] += (has_jumped ? 1.0F : 0.3F) * (level - d_floor[b]);
        const float scale = std::exp2(-d_floor[b]) / excess_knee;
        for (index f = b * frame_floor_block; f < (b + 1) * frame_floor_block; ++f) {
            d_power[f] = 1 + d_power[f] * scale;
            d_gains[f] = excess_knee * scale / d_power[f];
        }
    }
    volk_32f_log2_32f(d_logs.data(), d_power.data(), bins);
    to_excess(d_logs.data(), d_excess.data(), bins);
    std::fill_n(d_excess.begin(), hum_bins, 0.0F);
    std::reverse_copy(d_excess.begin(), d_excess.end(), d_mirrored.begin());
    std::fill_n(d_gains.begin(), hum_bins, 0.0F);
    volk_32f_sqrt_32f(d_gains.data(), d_gains.data(), bins);
    volk_32fc_32f_multiply_32fc(d_limited.data(), d_transform.out(), d_gains.data(), bins);
}

float step_scores::coincidences(double rate)
{
    // The residue 0 is left to the comb's lines, since k and −k are one line there.
    const index count = floor_index(rate / 2);
    std::fill_n(d_earlier.begin(), count, 0.0F);
    float pairs = 0;
    for (index z = 0; z < d_replicas; ++z) {
        const index line = std::lround(line_of_replica(z) * rate);
        const float* excess = line < 0 ? &d_mirrored[length(d_excess) + line] : &d_excess[line + 1];
        float sum = 0;
        volk_32f_x2_dot_prod_32f(&sum, excess, d_earlier.data(), count);
        volk_32f_x2_add_32f(d_earlier.data(), d_earlier.data(), excess, count);
        pairs += sum;
    }
    for (index n = 1; n <= 3 && static_cast<double>(n) * rate < static_cast<double>(d_power.size());
         ++n) {
        const float excess = d_excess[std::lround(static_cast<double>(n) * rate)];
        pairs += comb_line_weight * std::max(excess - excess_threshold, 0.0F);
    }
    return pairs;
}

float step_scores::correlation(double rate) const
{
    float sum = 0;
    for (const double lines : { 1, 2 }) {
        const index lag = std::lround(lines * rate);
        const index count = std::min(ceil_index(1.5 * rate), length(d_limited) - lag);
        if (count > hum_bins) {
            // The window leaves one independent bin in two, and the limit 0.7 of their power.
            const cfloat found = inner(d_limited.data() + lag, d_limited.data(), count);
            sum += std::norm(found) / (1.4F * static_cast<float>(count)) - 1;
        }
    }
    return sum;
}

void step_scores::score(const float* frame, std::vector<float>& scores)
{
    if (count_beyond(frame, size(), 1e12F) > 0) {
        scores.resize(scores.size() + d_rates.size());
        return;
    }
    const float offset = frame[size() / 2]; // so that DC leaves the rest its digits
    for (index n = 0; n < size(); ++n) {
        d_transform.in()[n] = (frame[n] - offset) * d_window[n];
    }
    d_transform.run();
    whiten();
    // The noise in the sum grows with the root of the number of bins.
    const auto scatter = static_cast<float>(0.7 * std::sqrt(d_rates[0] / 2));
    for (const double rate : d_rates) {
        scores.push_back(std::asinh((coincidences(rate) / scatter + correlation(rate) / 3) / 1.5F));
    }
}

} // namespace gr::rydberg::dsp
