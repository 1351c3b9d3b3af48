// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_floor.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! A hump spans so many blocks, unless they would then have fewer bins than the second.
constexpr index blocks_in_widest = 38;
constexpr index fewest_floor_bins = 24;

//! A block holds a signal if it is so many standard deviations over its neighbours' lower envelope,
//! which itself is about two under their mean.
constexpr float raised_sigmas = 5.5F;

//! The standard deviation of log2 of an exponential variable, and how far its mean is under 0.
constexpr float log_scatter = 1.85F;
constexpr float log_bias = 0.833F;

//! A morphological opening: it removes narrow humps, and keeps slopes.
std::vector<float> opened(const std::vector<float>& levels, index reach)
{
    // Left of the start the levels go on as they begin, which keeps a fall from there.
    std::vector<float> lows(levels.size() + reach);
    for (index b = 0; b < length(lows); ++b) {
        lows[b] = *std::min_element(levels.begin() + std::max<index>(b - 2 * reach, 0),
                                    levels.begin() + std::min(b + 1, length(levels)));
    }
    std::vector<float> made(levels.size());
    for (index b = 0; b < length(made); ++b) {
        made[b] = *std::max_element(lows.begin() + b,
                                    lows.begin() + std::min(b + 2 * reach + 1, length(lows)));
    }
    return made;
}

} // namespace

std::vector<float> noise_floor(const cfloat* spectrum, index count, index lowest, index widest)
{
    volk::vector<float> logs(count - lowest);
    volk_32fc_magnitude_squared_32f(logs.data(), spectrum + lowest, logs.size());
    std::uint32_t strongest = 0;
    volk_32f_index_max_32u(&strongest, logs.data(), logs.size());
    const float least = 1e-9F * logs[strongest] + 1e-30F;
    for (float& power : logs) {
        power += least / 100;
    }
    volk_32f_log2_32f(logs.data(), logs.data(), logs.size());

    const index block = std::max(widest / blocks_in_widest, fewest_floor_bins);
    std::vector<float> levels(length(logs) / block);
    for (index b = 0; b < length(levels); ++b) {
        volk_32f_accumulator_s32f(&levels[b], &logs[b * block], block);
        levels[b] = levels[b] / static_cast<float>(block) + log_bias;
    }
    const index reach = widest / block / 2 + 1;
    const std::vector<float> envelope = opened(levels, reach);
    const float scatter = log_scatter / std::sqrt(static_cast<float>(block));

    // The mean of the quiet blocks nearby, over a shorter span where 1/f noise is steep
    std::vector<float> floors(levels.size());
    for (index b = 0; b < length(levels); ++b) {
        const index span = std::min(reach, (b + lowest / block) / 3);
        float sum = 0.1F * (envelope[b] + 2 * scatter);
        float quiet = 0.1F;
        for (index j = std::max<index>(b - span, 0); j < std::min(b + span + 1, length(levels));
             ++j) {
            if (levels[j] < envelope[j] + raised_sigmas * scatter) {
                sum += levels[j];
                quiet += 1;
            }
        }
        // A floor that is too low gives false alarms, so it is raised by its own error.
        floors[b] = std::max(std::exp2(sum / quiet + scatter / std::sqrt(quiet + 1)), least);
    }

    std::vector<float> made(count, floors.back());
    const index middle = lowest + block / 2;
    for (index f = 0; f < middle; ++f) {
        made[f] = floors[0] * static_cast<float>(middle) / static_cast<float>(f + 1);
    }
    for (index b = 0; b + 1 < length(floors); ++b) {
        const float slope = (floors[b + 1] - floors[b]) / static_cast<float>(block);
        const float level = floors[b];
        float* part = &made[middle + b * block];
        for (int i = 0; i < static_cast<int>(block); ++i) {
            part[i] = level + slope * static_cast<float>(i);
        }
    }
    return made;
}

} // namespace gr::rydberg::dsp
