// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_bursts.h"

#include "dsp/core/exact_phase.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

constexpr windowed_sinc impulse_shape{ 0.4, 0.6 };
constexpr index impulse_taps = 36;
constexpr index impulse_delays = 512; // to a sample
constexpr double longest_cell = 0.5;  // in samples

//! A band-limited impulse for each delay, from impulse_taps/2 − 1 samples before it.
const std::vector<float>& impulse_table()
{
    static const std::vector<float> table = [] {
        std::vector<float> taps;
        for (index delay = 0; delay <= impulse_delays; ++delay) {
            for (index k = 1 - impulse_taps / 2; k <= impulse_taps / 2; ++k) {
                const double time =
                    static_cast<double>(k) - static_cast<double>(delay) / impulse_delays;
                const bool inside =
                    std::abs(time) < static_cast<double>(impulse_shape.half_width());
                taps.push_back(inside ? static_cast<float>(impulse_shape(time)) : 0);
            }
        }
        return taps;
    }();
    return table;
}

} // namespace

noise_bursts::noise_bursts(
    const comb& lo, const lo_faults& faults, fm_to_am conversion, double center, double sample_rate)
    : d_lo(lo),
      d_faults(faults),
      d_conversion(std::move(conversion)),
      d_center(center),
      d_sample_rate(sample_rate)
{
    require_within("for a wide emitter, sample_rate / rate", sample_rate / lo.rate, 1e-3, 1e6);
    const index pieces = std::max<index>(ceil_index(8 * sample_rate / lo.rate), 2048);
    for (index n = 0; n <= pieces; ++n) {
        // Just inside the period, since a ramp jumps at its ends.
        const double part = static_cast<double>(n) / static_cast<double>(pieces);
        d_sweep.push_back(lo.deviation * lo.shape(two_pi * std::clamp(part, 1e-9, 1 - 1e-9)));
    }
}

double noise_bursts::lo_power(double frequency) const
{
    const cdouble echo = d_faults.echo * phasor(-frequency * d_faults.echo_delay);
    return std::norm((1.0 + echo) * d_conversion(d_center + frequency));
}

std::vector<noise_bursts::impulse> noise_bursts::impulses(const emitter& wide) const
{
    const double low = (wide.offset - wide.width / 2) / (1 + wide.wander);
    const double high = (wide.offset + wide.width / 2) / (1 + wide.wander);
    const double piece = d_sample_rate / d_lo.rate / static_cast<double>(length(d_sweep) - 1);
    std::vector<impulse> made;
    double origin = 0;
    std::array<double, 3> moments{}; // of the noise's variance over the time since `origin`
    const auto close_cell = [&] {
        if (moments[0] > 0) {
            const double mean = moments[1] / moments[0];
            const double spread = std::sqrt(std::max(moments[2] / moments[0] - mean * mean, 0.0));
            made.push_back({ origin + mean - spread, std::sqrt(moments[0] / 2) });
            made.push_back({ origin + mean + spread, std::sqrt(moments[0] / 2) });
        }
        moments = {};
    };
    for (index n = 0; n + 1 < length(d_sweep); ++n) {
        const auto [least, most] = std::minmax(d_sweep[n], d_sweep[n + 1]);
        const double from = std::max(least, low);
        const double to = std::min(most, high);
        if (from > to) {
            continue;
        }
        const double rise = d_sweep[n + 1] - d_sweep[n];
        const double middle = (from + to) / 2;
        const double span = piece * (rise == 0 ? 1 : (to - from) / std::abs(rise));
        const double time =
            piece * (static_cast<double>(n) + (rise == 0 ? 0.5 : (middle - d_sweep[n]) / rise));
        if (moments[0] == 0 || time - origin > longest_cell) {
            close_cell();
            origin = time;
        }
        const double variance =
            2 * lo_power(middle * (1 + wide.wander)) * d_sample_rate / wide.width * span;
        moments[0] += variance;
        moments[1] += variance * (time - origin);
        moments[2] += variance * ((time - origin) * (time - origin) + span * span / 12);
    }
    close_cell();
    return made;
}

void noise_bursts::add_to(float* out, index first, index from, index to, const emitter& wide) const
{
    const std::vector<impulse> each_period = impulses(wide);
    const std::vector<float>& table = impulse_table();
    const double period = d_sample_rate / d_lo.rate;
    const double start = wide.cycles + std::fmod(d_lo.phase / two_pi, 1.0);
    // The period in which the output starts: its number, and how much of it has passed
    const double passed = exact_phase(d_lo.rate, d_sample_rate).cycles(first) + start;
    const index number = std::llround(static_cast<double>(first) / period + start - passed);
    const auto earliest = static_cast<double>(from - first);
    const auto latest = static_cast<double>(to - first);
    const index last = floor_index(latest / period + passed);
    for (index p = floor_index(earliest / period + passed); p <= last; ++p) {
        const std::uint64_t seed = derived_seed(wide.seed, static_cast<std::uint64_t>(number + p));
        for (index i = 0; i < length(each_period); ++i) {
            const double time = (static_cast<double>(p) - passed) * period + each_period[i].time;
            if (time < earliest || time >= latest) {
                continue;
            }
            const double place = time / static_cast<double>(wide.interpolation);
            const cfloat* near = wide.envelope + floor_index(place);
            const auto part = static_cast<float>(place - std::floor(place));
            const float level = std::sqrt(std::norm(near[0] + part * (near[1] - near[0])));
            const float size =
                level * static_cast<float>(each_period[i].rms * gaussian_at(seed, i));
            const index delay = floor_index((time - std::floor(time)) * impulse_delays + 0.5);
            const float* taps = &table[delay * impulse_taps];
            float* sum = out + floor_index(time) + 1 - impulse_taps / 2;
            for (index k = 0; k < impulse_taps; ++k) {
                sum[k] += size * taps[k];
            }
        }
    }
}

} // namespace gr::rydberg::dsp
