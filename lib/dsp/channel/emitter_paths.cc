// SPDX-License-Identifier: GPL-3.0-or-later
#include "emitter_paths.h"

#include "dsp/core/checks.h"
#include "dsp/filter/filter_design.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! Keeps the phase noise within the band that the mixers take of a stream.
constexpr windowed_sinc phase_noise_band{ 0.2, 0.3 };

//! The integral of a triangle wave that rises with a slope of 1 from −limit to limit.
double drifted(double time, double limit)
{
    const double within = std::abs(std::remainder(time, 4 * limit));
    const double left = 2 * limit - within;
    return within <= limit ? within * within / 2 : limit * limit - left * left / 2;
}

} // namespace

emitter_paths::emitter_paths(const settings& wanted)
    : d_settings(wanted), d_white(-phase_noise_band.half_width())
{
    require_positive("sample_rate", wanted.sample_rate);
    require_count("sources", wanted.sources.size(), 1, max_streams);
    require(wanted.drifts.size() == wanted.sources.size(), "give one drift for each stream");
    require_finite("drifts", wanted.drifts);
    require_positive("drift_time", wanted.drift_time);
    require_within("scattered", wanted.scattered, 0, 1);
    require_non_negative("linewidth", wanted.linewidth);
    for (const index source : wanted.sources) {
        const auto part = [&](index which) {
            return gaussian_process({ std::sqrt(wanted.scattered / 2), wanted.fading_width,
                                      derived_seed(wanted.seed, 2 * source + which) });
        };
        d_paths.push_back({ part(1), part(2), sample_queue<cfloat>(), std::vector<cfloat>(batch) });
    }
    // The phase's variance grows by 2π·linewidth rad² a second.
    const double step = std::sqrt(two_pi * wanted.linewidth / wanted.sample_rate) / two_pi;
    for (index n = -phase_noise_band.half_width(); n <= phase_noise_band.half_width(); ++n) {
        d_step_taps.push_back(step * phase_noise_band(static_cast<double>(n)));
    }
    retune(wanted);
}

void emitter_paths::retune(const settings& wanted)
{
    require(wanted.gains.size() == d_paths.size(), "give one gain for each stream");
    d_settings.gains = wanted.gains;
}

void emitter_paths::push(const inputs& in, index count)
{
    for (std::size_t i = 0; i < d_paths.size(); ++i) {
        d_paths[i].queue.append(static_cast<const cfloat*>(in[i]), count);
    }
}

double emitter_paths::next_phase_step(index sample)
{
    const index half_width = phase_noise_band.half_width();
    while (d_white.end() <= sample + half_width) {
        const double value = gaussian_at(derived_seed(d_settings.seed, 0), d_white.end());
        d_white.append(&value, 1);
    }
    d_white.discard_before(sample - half_width);
    return std::inner_product(d_step_taps.begin(), d_step_taps.end(),
                              d_white.at(sample - half_width), 0.0);
}

index emitter_paths::step()
{
    const index first = d_paths[0].queue.begin();
    const index count = std::min(batch, d_paths[0].queue.end() - first);
    const double steady = std::sqrt(1 - d_settings.scattered);
    for (index n = 0; n < count; ++n) {
        const double time = static_cast<double>(first + n) / d_settings.sample_rate;
        const double moved = drifted(time, d_settings.drift_time);
        for (std::size_t i = 0; i < d_paths.size(); ++i) {
            path& each = d_paths[i];
            if (*each.queue.at(first + n) == 0.0F) { // a keyed emitter that is off
                each.out[n] = 0;
                continue;
            }
            cdouble gain = d_settings.gains[i] * phasor(d_settings.drifts[i] * moved - d_phase);
            if (d_settings.scattered > 0) {
                gain *= cdouble(steady + each.in_phase.at(time), each.quadrature.at(time));
            }
            each.out[n] = *each.queue.at(first + n) * cfloat(gain);
        }
        if (d_settings.linewidth > 0) {
            d_phase = std::remainder(d_phase + next_phase_step(first + n), 1.0);
        }
    }
    for (path& each : d_paths) {
        each.queue.discard_before(first + count);
    }
    return count;
}

} // namespace gr::rydberg::dsp
