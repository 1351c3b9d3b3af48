// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_mixer.h"

#include "dsp/core/checks.h"
#include "dsp/filter/filter_design.h"
#include <array>

namespace gr::rydberg::dsp {

namespace {

constexpr windowed_sinc sinc{ 0.4, 0.6 };

double checked_interpolation(const carrier_mixer::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_within("interpolation", wanted.interpolation, 1, 1e8);
    require_count("offsets", wanted.offsets.size(), 1, max_streams);
    return wanted.interpolation;
}

//! Whole vectors where there is room for them.
index knot_spacing(double interpolation)
{
    const index spacing = std::clamp<index>(floor_index(interpolation / 48), 1, 1024);
    return spacing < 4 ? spacing : spacing / 4 * 4;
}

//! sum[i] += (a + b·i + c·i²)·(cos[i] + j·sin[i])
RYDBERG_VECTORISED
void add_parabola(float* __restrict real,
                  float* __restrict imag,
                  const float* cos,
                  const float* sin,
                  const std::array<cfloat, 3>& terms,
                  int count)
{
    const auto [a, b, c] = terms;
    for (int i = 0; i < count; ++i) {
        const auto x = static_cast<float>(i);
        const float re = a.real() + x * (b.real() + x * c.real());
        const float im = a.imag() + x * (b.imag() + x * c.imag());
        real[i] += re * cos[i] - im * sin[i];
        imag[i] += re * sin[i] + im * cos[i];
    }
}

} // namespace

carrier_mixer::carrier_mixer(const settings& wanted)
    : d_interpolation(checked_interpolation(wanted)),
      d_knot_spacing(knot_spacing(d_interpolation)),
      d_batch(1024 / d_knot_spacing * 2 * d_knot_spacing),
      d_sinc(sinc, sinc.half_width(), 512),
      d_queues(wanted.offsets.size(), sample_queue<cfloat>(-sinc.half_width())),
      d_real(d_batch),
      d_imag(d_batch),
      d_out(d_batch)
{
    retune(wanted);
}

void carrier_mixer::retune(const settings& wanted)
{
    require(wanted.offsets.size() == d_queues.size(),
            "offsets must keep one value for each of the ", d_queues.size(), " inputs, not ",
            wanted.offsets.size());
    std::vector<carrier> carriers;
    for (const double offset : wanted.offsets) {
        require_finite("offsets", offset);
        require(std::abs(offset) < wanted.sample_rate / 2, "an offset of ", offset,
                " Hz would alias at a sample_rate of ", wanted.sample_rate,
                " Hz; raise sample_rate above twice the offset");
        carrier made{ exact_phase(offset, wanted.sample_rate), {}, {} };
        for (index n = 0; n < d_batch; ++n) {
            const cfloat phasor(made.phase.phasor(n));
            made.cos.push_back(phasor.real());
            made.sin.push_back(phasor.imag());
        }
        carriers.push_back(std::move(made));
    }
    d_carriers = std::move(carriers);
}

void carrier_mixer::push(const inputs& in, index count)
{
    for (std::size_t i = 0; i < d_queues.size(); ++i) {
        d_queues[i].append_held(static_cast<const cfloat*>(in[i]), count);
    }
    d_received += count;
}

index carrier_mixer::input_before(index sample) const
{
    return floor_index(static_cast<double>(sample) / d_interpolation);
}

void carrier_mixer::add_carrier(const carrier& tuning, const sample_queue<cfloat>& queue)
{
    const cfloat phasor(tuning.phase.phasor(d_made));
    const auto knot = [&](index n) {
        const index whole = input_before(n);
        // The fused form rounds once, so the fraction keeps its digits in a long stream.
        const double rest =
            std::fma(-static_cast<double>(whole), d_interpolation, static_cast<double>(n));
        return phasor * d_sinc.exact(queue.at(whole), std::max(rest, 0.0) / d_interpolation);
    };
    const auto spacing = static_cast<float>(d_knot_spacing);
    cfloat from = knot(d_made);
    for (index n = 0; n < d_batch; n += 2 * d_knot_spacing) {
        const cfloat rise = knot(d_made + n + d_knot_spacing) - from;
        const cfloat to = knot(d_made + n + 2 * d_knot_spacing);
        const cfloat bend = (to - from) / 2.0F - rise;
        add_parabola(&d_real[n], &d_imag[n], &tuning.cos[n], &tuning.sin[n],
                     { from, (rise - bend) / spacing, bend / (spacing * spacing) },
                     static_cast<int>(2 * d_knot_spacing));
        from = to;
    }
}

index carrier_mixer::step()
{
    const index end = input_before(d_made + d_batch) + d_sinc.half_width() + 2;
    index count = d_batch;
    if (finished()) {
        count =
            std::min(count, ceil_index(static_cast<double>(d_received) * d_interpolation) - d_made);
        for (auto& queue : d_queues) {
            queue.hold_to(end);
        }
    }
    if (count <= 0 || d_queues[0].end() < end) {
        return 0;
    }
    std::fill(d_real.begin(), d_real.end(), 0.0F);
    std::fill(d_imag.begin(), d_imag.end(), 0.0F);
    for (std::size_t i = 0; i < d_queues.size(); ++i) {
        add_carrier(d_carriers[i], d_queues[i]);
        d_queues[i].discard_before(input_before(d_made + count) - d_sinc.half_width());
    }
    volk_32f_x2_interleave_32fc(d_out.data(), d_real.data(), d_imag.data(), d_batch);
    d_made += count;
    return count;
}

} // namespace gr::rydberg::dsp
