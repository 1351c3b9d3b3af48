// SPDX-License-Identifier: GPL-3.0-or-later
#include "stark_mixer.h"

#include "dsp/core/checks.h"
#include "dsp/core/lanes.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

RYDBERG_VECTORISED
void field_power(
    float* __restrict power, const float* lo, const float* rf, float scale, index count)
{
    index i = 0;
    // The compiler's own way to part real from imaginary takes twice as long.
    for (; i + 8 <= count; i += 8) {
        floats8 a = lanes::at(lo + 2 * i) + lanes::at(rf + 2 * i);
        floats8 b = lanes::at(lo + 2 * i + 8) + lanes::at(rf + 2 * i + 8);
        a *= a;
        b *= b;
        const floats8 sums = __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
                             __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
        const auto both = reinterpret_cast<lanes::pairs>(sums * scale);
        lanes::into(power + i) =
            reinterpret_cast<floats8>(__builtin_shufflevector(both, both, 0, 2, 1, 3));
    }
    for (; i < count; ++i) {
        const float re = lo[2 * i] + rf[2 * i];
        const float im = lo[2 * i + 1] + rf[2 * i + 1];
        power[i] = scale * (re * re + im * im);
    }
}

RYDBERG_VECTORISED
void horner_step(float* sum, const float* power, float coefficient, index count)
{
    for (index i = 0; i < count; ++i) {
        sum[i] = (sum[i] + coefficient) * power[i];
    }
}

//! The angle from each sample to the next. VOLK's and GNU Radio's atan2 are not vectorised.
RYDBERG_VECTORISED
void phase_steps(float* steps, const float* lo, index count)
{
    // atan(r)/r in powers of r², from its Chebyshev series: within 5e-8 up to |r| = 1.
    constexpr std::array series{ -0.00396025722F, 0.0215092542F, -0.0553816978F, 0.0960165639F,
                                 -0.138920412F,   0.199430812F,  -0.33329538F,   0.999999249F };
    constexpr auto eighth = static_cast<float>(pi / 4);
    for (index i = 0; i < count; ++i) {
        const float x = lo[2 * i + 2] * lo[2 * i] + lo[2 * i + 3] * lo[2 * i + 1];
        const float y = lo[2 * i + 3] * lo[2 * i] - lo[2 * i + 2] * lo[2 * i + 1];
        const float r = (std::abs(x) - std::abs(y)) / (std::abs(x) + std::abs(y) + 1e-37F);
        float sum = 0;
#pragma GCC unroll 8
        for (const float term : series) {
            sum = sum * (r * r) + term;
        }
        steps[i] = std::copysign(2 * eighth - std::copysign(eighth + sum * r, x), y);
    }
}

//! The five-point derivative of the phase, times `scale`. It replaces the steps.
RYDBERG_VECTORISED
void frequencies_of(float* steps, float scale, index count)
{
    for (index i = 0; i < count; ++i) {
        steps[i] = (7 * (steps[i + 1] + steps[i + 2]) - steps[i] - steps[i + 3]) * (scale / 12);
    }
}

RYDBERG_VECTORISED
void apply_gains(float* out, const float* lo, const float* excess, index count)
{
    for (index i = 0; i < count; ++i) {
        out[2 * i] = lo[2 * i] * (1 + excess[i]);
        out[2 * i + 1] = lo[2 * i + 1] * (1 + excess[i]);
    }
}

const stark_mixer::settings& checked_rates(const stark_mixer::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_within("decimation", static_cast<double>(wanted.decimation), 1, 100000);
    return wanted;
}

//! The share of the decimation that the plain filter does, before the fast convolution.
index first_decimation(index decimation)
{
    // In multiplications for each input sample. The first filter grows as the decimation that is
    // left nears 1, and the fast convolution costs as much as 80 taps would.
    const auto cost = [&](index first) {
        const auto rest = static_cast<double>(decimation) / static_cast<double>(first);
        return (first > 1 ? 6.6 * rest / (rest - 1) : 0) + 80 / static_cast<double>(first);
    };
    index best = 1;
    for (index first = 2; 3 * first <= decimation; ++first) {
        best = decimation % first == 0 && cost(first) < cost(best) ? first : best;
    }
    return best;
}

//! A multiple of 8 taps, whose centre is at half their number.
volk::vector<float> first_taps(index first, index whole)
{
    if (first == 1) {
        return { 0, 0, 0, 0, 1, 0, 0, 0 };
    }
    const double band = 0.5 / static_cast<double>(whole);
    const windowed_sinc sinc{ band, 1 / static_cast<double>(first) - band };
    volk::vector<float> taps;
    const index half_width = sinc.half_width() / 4 * 4 + 4;
    for (index n = -half_width; n < half_width; ++n) {
        const bool inside = std::abs(n) <= sinc.half_width();
        taps.push_back(inside ? static_cast<float>(sinc(static_cast<double>(n))) : 0);
    }
    // The DC level is far above any replica, so its gain must be 1 to the last digit.
    const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
    for (float& tap : taps) {
        tap = static_cast<float>(tap / sum);
    }
    return taps;
}

} // namespace

stark_mixer::stark_mixer(const settings& wanted)
    : d_settings(checked_rates(wanted)),
      d_first_decimation(first_decimation(wanted.decimation)),
      d_taps(first_taps(d_first_decimation, wanted.decimation)),
      d_filter(wanted.response.sampled(wanted.sample_rate / static_cast<double>(wanted.decimation)),
               wanted.decimation / d_first_decimation),
      d_shift(-(length(d_taps) / 2))
{
    retune(wanted);
}

void stark_mixer::retune(const settings& wanted)
{
    require(!wanted.stark.empty(), "stark needs at least one coefficient; [1] is the square law");
    require_level("stark", wanted.stark);
    wanted.conversion.check();
    d_series.assign(wanted.stark.rbegin(), wanted.stark.rend());
    d_settings.conversion = wanted.conversion;
}

void stark_mixer::push(const inputs& in, index count)
{
    const auto* lo = static_cast<const cfloat*>(in[0]);
    const auto* rf = static_cast<const cfloat*>(in[1]);
    if (d_settings.conversion.coefficients.empty() && d_lo.empty()) {
        mix(lo, rf, count);
        d_stepped = -1;
    } else {
        d_lo.append(lo, count);
        d_rf.append(rf, count);
        convert_and_mix();
    }
    decimate((d_shift.end() - length(d_taps) / 2 + d_first_decimation - 1) / d_first_decimation);
}

void stark_mixer::convert_and_mix()
{
    const std::vector<double>& coefficients = d_settings.conversion.coefficients;
    const index first = d_lo.begin();
    const index end = finished() || coefficients.empty() ? d_lo.end() : d_lo.end() - 2;
    const index count = end - first;
    if (count <= 0) {
        return;
    }
    // d_steps[i] leads up to the sample first + i − 1. Beyond the stream's ends they are held.
    const auto* lo = reinterpret_cast<const float*>(d_lo.at(first));
    const index known = d_lo.end() - first - 1;
    d_steps.resize(count + 3);
    d_steps[2] = 0;
    phase_steps(&d_steps[2], lo, known);
    if (first != d_stepped) {
        d_last_steps.fill(d_steps[2]);
    }
    std::copy(d_last_steps.begin(), d_last_steps.end(), d_steps.begin());
    std::fill(d_steps.begin() + 2 + known, d_steps.end(), d_steps[1 + known]);
    d_last_steps = { d_steps[count], d_steps[count + 1] };
    d_stepped = end;

    d_gains.assign(count, 0);
    if (!coefficients.empty()) {
        const double scale = d_settings.sample_rate / two_pi / d_settings.conversion.span;
        frequencies_of(d_steps.data(), static_cast<float>(scale), count);
    }
    for (auto c = coefficients.rbegin(); c != coefficients.rend(); ++c) {
        horner_step(d_gains.data(), d_steps.data(), static_cast<float>(*c), count);
    }
    d_converted.resize(count);
    apply_gains(reinterpret_cast<float*>(d_converted.data()), lo, d_gains.data(), count);
    mix(d_converted.data(), d_rf.at(first), count);
    d_lo.discard_before(end);
    d_rf.discard_before(end);
}

void stark_mixer::mix(const cfloat* lo, const cfloat* rf, index count)
{
    if (count == 0) {
        return;
    }
    const bool is_first = d_shift.end() < 0;
    d_shift.pad_to(0, 0);
    float* shift = d_shift.extend(count);
    const auto* lo_parts = reinterpret_cast<const float*>(lo);
    const auto* rf_parts = reinterpret_cast<const float*>(rf);
    if (d_series.size() == 1) {
        field_power(shift, lo_parts, rf_parts, d_series[0], count);
    } else {
        d_scratch.resize(count);
        field_power(d_scratch.data(), lo_parts, rf_parts, 1, count);
        std::fill_n(shift, count, 0.0F);
        for (const float coefficient : d_series) {
            horner_step(shift, d_scratch.data(), coefficient, count);
        }
    }
    if (is_first) {
        std::fill(d_shift.at(d_shift.begin()), shift, *shift);
    }
    d_mixed += count;
}

void stark_mixer::decimate(index end)
{
    const index half_width = length(d_taps) / 2;
    const index due = std::max<index>(end - d_decimated, 0);
    const index groups = (due + (finished() ? decimation_group - 1 : 0)) / decimation_group;
    d_scratch.resize(groups * decimation_group);
    dsp::decimate(d_scratch.data(), d_shift.at(d_decimated * d_first_decimation - half_width),
                  d_first_decimation, length(d_scratch), d_taps);
    const index count = std::min(due, length(d_scratch));
    d_decimated += count;
    d_filter.append(d_scratch.data(), count);
    d_shift.discard_before(d_decimated * d_first_decimation - half_width);
}

index stark_mixer::step()
{
    if (finished() && !d_filter.finished()) {
        convert_and_mix();
        d_shift.hold_to(d_mixed + length(d_taps) + decimation_group * d_first_decimation);
        decimate((d_mixed + d_first_decimation - 1) / d_first_decimation);
        d_filter.finish();
    }
    return d_filter.step();
}

} // namespace gr::rydberg::dsp
