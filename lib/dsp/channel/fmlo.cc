// SPDX-License-Identifier: GPL-3.0-or-later
#include "fmlo.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! out[i] = amplitude·exp(j2π·(a·x_terms[i] + b·y_terms[i])). VOLK's sine and cosine would take
//! four times as long.
RYDBERG_FUSED
void phasors(float* __restrict out,
             const double* x_terms,
             const double* y_terms,
             cdouble ab,
             float amplitude,
             index count)
{
    constexpr double rounder = 0x1.8p52; // adding it leaves no fraction bits
    for (index i = 0; i < count; ++i) {
        const double cycles = ab.real() * x_terms[i] + ab.imag() * y_terms[i];
        // Taylor's series, to 6e-8, of half the angle once that is within ±π/2
        const auto x = static_cast<float>(pi * (cycles - ((cycles + rounder) - rounder)));
        const float s = x * x;
        float sine = -1.0F / 39916800;
#pragma GCC unroll 5
        for (const float term : { 1.0F / 362880, -1.0F / 5040, 1.0F / 120, -1.0F / 6, 1.0F }) {
            sine = sine * s + term;
        }
        float cosine = 1.0F / 479001600;
#pragma GCC unroll 6
        for (const float term :
             { -1.0F / 3628800, 1.0F / 40320, -1.0F / 720, 1.0F / 24, -1.0F / 2, 1.0F }) {
            cosine = cosine * s + term;
        }
        sine *= x;
        out[2 * i] = amplitude * (cosine * cosine - sine * sine);
        out[2 * i + 1] = 2 * amplitude * sine * cosine;
    }
}

//! The area of a triangle or a ramp, `start` + cycles[i] periods on. Both are from 0 to 1.
RYDBERG_FUSED
void cornered_area(
    double* __restrict area, const double* cycles, double start, sweep form, index count)
{
    for (index i = 0; i < count; ++i) {
        const double sum = start + cycles[i];
        area[i] = sum - static_cast<int>(sum);
    }
    for (index i = 0; form == sweep::ramp && i < count; ++i) {
        area[i] = ramp_area(area[i]);
    }
    for (index i = 0; form == sweep::triangle && i < count; ++i) {
        area[i] = triangle_area(area[i]);
    }
}

//! area[i] += Im{start·(cos[i] + j·sin[i])}
RYDBERG_FUSED
void add_sinusoid(
    double* __restrict area, const double* cos, const double* sin, cdouble start, index count)
{
    for (index i = 0; i < count; ++i) {
        area[i] += start.imag() * cos[i] + start.real() * sin[i];
    }
}

//! values[i] *= start·rotation[i]
RYDBERG_FUSED
void shift_batch(float* __restrict values, const float* rotation, cfloat start, index count)
{
    for (index i = 0; i < count; ++i) {
        const cfloat shifted =
            product(cfloat(values[2 * i], values[2 * i + 1]),
                    product(start, cfloat(rotation[2 * i], rotation[2 * i + 1])));
        values[2 * i] = shifted.real();
        values[2 * i + 1] = shifted.imag();
    }
}

} // namespace

fmlo::fmlo(const settings& wanted)
    : d_clock(wanted.steps, wanted.sample_rate),
      d_wander(wanted.faults.wander),
      d_next(wanted.first_sample),
      d_cycles(batch),
      d_area(batch),
      d_wandered(batch),
      d_errors(batch),
      d_rotation(batch),
      d_echo(batch),
      d_out(batch)
{
    retune(wanted);
}

void fmlo::retune(const settings& wanted)
{
    wanted.faults.check();
    require_non_negative("amplitude", wanted.amplitude);
    require_level("amplitude", wanted.amplitude);
    require_within("first_sample", static_cast<double>(wanted.first_sample), 0, 1e18);
    double span = 0;
    for (index setting = 0; setting < wanted.steps.settings(); ++setting) {
        const comb lo = wanted.steps.comb_at(setting, wanted.lo);
        lo.check();
        span =
            std::max(span, 2 * (lo.edge_line() * lo.rate + std::abs(wanted.steps.offset(setting))));
    }
    require(span <= wanted.sample_rate, "the comb spans ", std::ceil(span),
            " Hz and would alias at a sample_rate of ", wanted.sample_rate,
            " Hz; raise sample_rate to the span, or lower the deviation");

    d_settings = wanted;
    enter_step();
}

void fmlo::enter_step()
{
    d_clock.advance_to(d_next);
    const double offset = d_settings.steps.offset(d_clock.setting());
    d_lo = d_settings.steps.comb_at(d_clock.setting(), d_settings.lo);
    d_lo.phase += two_pi * d_clock.modulation_cycles();
    d_faults = d_settings.faults.moved(offset);
    d_modulation = exact_phase(d_lo.rate, d_settings.sample_rate);
    d_carrier = exact_phase(offset, d_settings.sample_rate);
    d_harmonics.assign(d_lo.harmonics.size() + 1, {});
    for (index i = 0; i < batch; ++i) {
        d_rotation[i] = cfloat(d_carrier.phasor(i));
        d_cycles[i] = d_modulation.cycles(i);
        for (index k = 1; k <= length(d_harmonics); ++k) {
            const cdouble step = d_modulation.phasor(k * i);
            d_harmonics[k - 1].cos.push_back(step.real());
            d_harmonics[k - 1].sin.push_back(step.imag());
        }
    }
}

void fmlo::find_area(double phase)
{
    const comb& lo = d_lo;
    const double start = d_modulation.cycles(d_next) + phase / two_pi;
    const auto add = [&](index k, cdouble size) {
        const auto order = static_cast<double>(k);
        add_sinusoid(d_area.data(), d_harmonics[k - 1].cos.data(), d_harmonics[k - 1].sin.data(),
                     size / order * phasor(order * start), batch);
    };
    if (lo.form == sweep::sine) {
        std::fill(d_area.begin(), d_area.end(), 0.0);
        add(1, 1);
    } else {
        cornered_area(d_area.data(), d_cycles.data(), start - std::floor(start), lo.form, batch);
    }
    for (index k = 2; k <= length(d_harmonics); ++k) {
        add(k, lo.harmonics[k - 2]);
    }
}

void fmlo::synthesise(cfloat* out, double phase)
{
    const comb& lo = d_lo;
    auto* parts = reinterpret_cast<float*>(out);
    const auto amplitude = static_cast<float>(d_settings.amplitude);
    const double scale = lo.beta() / two_pi;
    const bool wanders = d_settings.faults.wander.rms > 0;
    if (lo.is_plain_sine() && !wanders) { // one pass does it all
        const cdouble start = d_modulation.phasor(d_next) * std::polar(scale, phase);
        phasors(parts, d_harmonics[0].cos.data(), d_harmonics[0].sin.data(),
                { start.imag(), start.real() }, amplitude, batch);
        return;
    }
    find_area(phase);
    const double mean = lo.mean_area();
    for (index i = 0; wanders && i < batch; ++i) {
        d_wandered[i] = d_errors[i] * (d_area[i] - mean);
    }
    phasors(parts, d_area.data(), d_wandered.data(), { scale, scale }, amplitude, batch);
}

index fmlo::step()
{
    if (d_next >= d_clock.end()) {
        enter_step();
    }
    const auto& [wander, echo, echo_delay] = d_faults;
    const double period = 1 / d_settings.sample_rate;
    for (index i = 0; wander.rms > 0 && i < batch; ++i) {
        d_errors[i] = d_wander.at(static_cast<double>(d_next + i) * period);
    }
    synthesise(d_out.data(), d_lo.phase);
    if (echo != 0.0) {
        synthesise(d_echo.data(), d_lo.phase - two_pi * d_lo.rate * echo_delay);
        add_scaled(d_out.data(), d_echo.data(), cfloat(echo), batch);
    }
    if (d_settings.steps.offset(d_clock.setting()) != 0) {
        const cfloat start(phasor(d_carrier.cycles(d_next) + d_clock.carrier_cycles()));
        shift_batch(reinterpret_cast<float*>(d_out.data()),
                    reinterpret_cast<const float*>(d_rotation.data()), start, batch);
    }
    const index count = std::min(batch, d_clock.end() - d_next);
    d_next += count;
    return count;
}

} // namespace gr::rydberg::dsp
