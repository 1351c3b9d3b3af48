// SPDX-License-Identifier: GPL-3.0-or-later
#include "fmlo.h"

#include "checks.h"

namespace gr::rydberg::dsp {

namespace {

//! out[i] = amplitude·exp(j2π·(a·cos_step[i] + b·sin_step[i])). VOLK's sine and cosine would take
//! four times as long.
RYDBERG_FUSED
void phasors(float* __restrict out,
             const double* cos_step,
             const double* sin_step,
             cdouble ab,
             float amplitude,
             index count)
{
    constexpr double rounder = 0x1.8p52; // adding it leaves no fraction bits
    for (index i = 0; i < count; ++i) {
        const double cycles = ab.real() * cos_step[i] + ab.imag() * sin_step[i];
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

} // namespace

void modulation::check() const
{
    require_non_negative("deviation", deviation);
    require_positive("rate", rate);
    require_finite("phase", phase);
    require_within("deviation / rate", beta(), 0, 1e6);
}

fmlo::fmlo(const settings& wanted)
    : d_next(wanted.first_sample), d_cos_step(batch), d_sin_step(batch), d_out(batch)
{
    retune(wanted);
}

void fmlo::retune(const settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    wanted.lo.check();
    require_non_negative("amplitude", wanted.amplitude);
    require_level("amplitude", wanted.amplitude);
    require_within("first_sample", static_cast<double>(wanted.first_sample), 0, 1e18);
    const double span = 2 * wanted.lo.edge_line() * wanted.lo.rate;
    require(span <= wanted.sample_rate, "the comb spans ", std::ceil(span),
            " Hz and would alias at a sample_rate of ", wanted.sample_rate,
            " Hz; raise sample_rate to the span, or lower the deviation");

    d_settings = wanted;
    d_modulation = exact_phase(wanted.lo.rate, wanted.sample_rate);
    for (index i = 0; i < batch; ++i) {
        const cdouble step = d_modulation.phasor(i);
        d_cos_step[i] = step.real();
        d_sin_step[i] = step.imag();
    }
}

index fmlo::step()
{
    const cdouble start = d_modulation.phasor(d_next) *
                          std::polar(d_settings.lo.beta() / two_pi, d_settings.lo.phase);
    phasors(reinterpret_cast<float*>(d_out.data()), d_cos_step.data(), d_sin_step.data(),
            { start.imag(), start.real() }, static_cast<float>(d_settings.amplitude), batch);
    d_next += batch;
    return batch;
}

} // namespace gr::rydberg::dsp
