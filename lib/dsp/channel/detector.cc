// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "atomic_response.h"
#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

namespace {

//! Below this frequency, in cycles per sample, the 1/f noise levels off.
constexpr double flicker_floor = 1e-4;

centred_filter pole_filter(double bandwidth)
{
    // A real filter has no phase at half the sample rate, so the phase fades out above 0.4.
    return centred_filter([=](double f) {
        const cdouble gain = one_pole(f, bandwidth);
        return std::polar(std::abs(gain), std::arg(gain) * anti_alias(f));
    });
}

centred_filter flicker_filter(double corner)
{
    return centred_filter(
        [=](double f) { return std::sqrt(1 + corner / std::hypot(f, flicker_floor)); });
}

} // namespace

detector::detector(const settings& wanted)
    : d_white(wanted.seed), d_gain_noise(wanted.faults.gain_noise), d_out(batch)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_non_negative("bandwidth", wanted.bandwidth);
    require_non_negative("flicker_corner", wanted.flicker_corner);
    require_level("flicker_corner / sample_rate", wanted.flicker_corner / wanted.sample_rate);
    require_within("decimation", static_cast<double>(wanted.faults.decimation), 1, 1024);
    require_non_negative("high_pass", wanted.faults.high_pass);
    retune(wanted);
    const double input_rate = wanted.sample_rate * static_cast<double>(wanted.faults.decimation);
    if (wanted.bandwidth > 0) {
        check_pole(wanted.bandwidth, input_rate);
        d_pole.emplace(pole_filter(wanted.bandwidth / input_rate), 1);
    }
    if (wanted.faults.high_pass > 0) {
        d_high_pass.emplace(wanted.faults.high_pass / input_rate);
    }
    d_hum = hum(wanted.faults, wanted.sample_rate, derived_seed(wanted.seed, random_stream::hum));
    if (wanted.flicker_corner > 0) {
        const centred_filter filter = flicker_filter(wanted.flicker_corner / wanted.sample_rate);
        d_colour.emplace(filter, 1);
        // What comes out while the filter fills is not stationary, and goes unused.
        d_noise = sample_queue<float>(-filter.half_width());
    }
}

void detector::retune(const settings& wanted)
{
    require_non_negative("noise", wanted.noise);
    require_level("noise", wanted.noise);
    require_non_negative("adc_range", wanted.adc_range);
    require_within("adc_bits", wanted.adc_bits, 0, 24);
    require(wanted.adc_bits == 0 || wanted.adc_range > 0,
            "adc_bits needs an adc_range, which sets the size of a step");
    d_settings = wanted;
}

void detector::push(const inputs& in, index count)
{
    if (d_pole) {
        d_pole->push(in, count);
    } else {
        record(static_cast<const float*>(in[0]), count);
    }
}

void detector::record(const float* samples, index count)
{
    const index decimation = d_settings.faults.decimation;
    const bool fluctuates = d_settings.faults.gain_noise.rms > 0;
    if (decimation == 1 && !fluctuates && !d_high_pass) {
        d_signal.append(samples, count);
        return;
    }
    const double period = 1 / (d_settings.sample_rate * static_cast<double>(decimation));
    const index end = d_taken + count;
    index next = d_signal.end() * decimation;
    float* out = d_signal.extend((end + decimation - 1) / decimation - d_signal.end());
    // The samples up to one that is kept reach the record only through the high-pass, which
    // averages them. So a gain that is exact at the kept ones may be linear in between.
    for (index n = d_taken; n < end;) {
        if (fluctuates && n == std::max<index>(next - decimation + 1, 0)) {
            const double gain = 1 + d_gain_noise.at(static_cast<double>(next) * period);
            d_gain_slope = (gain - d_gain) / static_cast<double>(decimation);
            d_gain = gain;
        }
        double value = 0;
        for (const index stop = std::min(next + 1, end); n < stop; ++n) {
            value = samples[n - d_taken] * (d_gain - d_gain_slope * static_cast<double>(next - n));
            value = d_high_pass ? (*d_high_pass)(value) : value;
        }
        if (n == next + 1) {
            *out++ = static_cast<float>(value);
            next += decimation;
            if (d_high_pass) {
                d_high_pass->flush_subnormal();
            }
        }
    }
    d_taken = end;
}

void detector::add_noise(index count)
{
    const index first = std::max<index>(d_noise.begin(), 0);
    while (d_noise.end() < first + count) {
        if (!d_colour) {
            d_noise.append(d_white.next(), gaussian_noise::batch);
        } else if (const index made = d_colour->step(); made > 0) {
            d_noise.append(d_colour->samples(), made);
        } else {
            d_colour->append(d_white.next(), gaussian_noise::batch);
        }
    }
    const auto level = static_cast<float>(d_settings.noise);
    const float* noise = d_noise.at(first);
    for (index i = 0; i < count; ++i) {
        d_out[i] += level * noise[i];
    }
    d_noise.discard_before(first + count);
}

void detector::digitise(index count)
{
    const auto range = static_cast<float>(d_settings.adc_range);
    const float step = d_settings.adc_bits > 0 ? std::ldexp(range, 1 - d_settings.adc_bits) : 0;
    for (index i = 0; i < count; ++i) {
        const float value = d_out[i];
        d_clipped += static_cast<index>(std::abs(value) > range);
        d_out[i] =
            std::clamp(step > 0 ? step * std::rint(value / step) : value, -range, range - step);
    }
}

index detector::step()
{
    if (d_pole) {
        if (finished()) {
            d_pole->finish();
        }
        while (const index made = d_pole->step()) {
            record(d_pole->samples(), made);
        }
    }
    const index count = std::min(batch, d_signal.end() - d_signal.begin());
    std::copy_n(d_signal.at(d_signal.begin()), count, d_out.data());
    d_hum.add_to(d_out.data(), d_signal.begin(), count);
    d_signal.discard_before(d_signal.begin() + count);
    if (d_settings.noise > 0) {
        add_noise(count);
    }
    if (d_settings.adc_range > 0) {
        digitise(count);
    }
    return count;
}

} // namespace gr::rydberg::dsp
