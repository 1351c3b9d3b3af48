// SPDX-License-Identifier: GPL-3.0-or-later
#include "fmlo.h"

#include "checks.h"

namespace gr::rydberg::dsp {

namespace {

//! angle[i] = 2π·(a·cos_step[i] + b·sin_step[i]), reduced to ±π.
RYDBERG_VECTORISED
void reduced_angles(
    float* angle, const double* cos_step, const double* sin_step, double a, double b, index count)
{
    constexpr double rounder = 0x1.8p52; // adding it leaves no fraction bits
    for (index i = 0; i < count; ++i) {
        const double cycles = a * cos_step[i] + b * sin_step[i];
        angle[i] = static_cast<float>(two_pi * (cycles - ((cycles + rounder) - rounder)));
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
    : d_next(wanted.first_sample),
      d_cos_step(batch),
      d_sin_step(batch),
      d_angle(batch),
      d_real(batch),
      d_imag(batch),
      d_out(batch)
{
    retune(wanted);
}

void fmlo::retune(const settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    wanted.lo.check();
    require_non_negative("amplitude", wanted.amplitude);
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
    reduced_angles(d_angle.data(), d_cos_step.data(), d_sin_step.data(), start.imag(), start.real(),
                   batch);
    volk_32f_cos_32f(d_real.data(), d_angle.data(), batch);
    volk_32f_sin_32f(d_imag.data(), d_angle.data(), batch);
    volk_32f_x2_interleave_32fc(d_out.data(), d_real.data(), d_imag.data(), batch);
    if (d_settings.amplitude != 1) {
        auto* parts = reinterpret_cast<float*>(d_out.data());
        volk_32f_s32f_multiply_32f(parts, parts, static_cast<float>(d_settings.amplitude),
                                   2 * batch);
    }
    d_next += batch;
    return batch;
}

} // namespace gr::rydberg::dsp
