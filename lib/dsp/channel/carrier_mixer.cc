// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_mixer.h"

#include "dsp/core/checks.h"
#include "dsp/core/lanes.h"
#include "dsp/filter/filter_design.h"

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

//! The samples that sum_carriers makes at once, and so may read and write beyond its count.
constexpr index carrier_lanes = 16;
//! The most that it is asked for, which keeps the part of the tables that it reads in the cache.
constexpr index carrier_run = 256;

RYDBERG_FUSED
void sum_carriers(cfloat* out, const std::vector<carrier_mixer::carrier>& carriers, index count)
{
    floats8 x{ 0, 1, 2, 3, 4, 5, 6, 7 };
    for (index n = 0; n < count; n += carrier_lanes, x += carrier_lanes) {
        const std::array<floats8, 2> at{ x, x + 8 };
        std::array<floats8, 2> real{};
        std::array<floats8, 2> imag{};
        for (const carrier_mixer::carrier& one : carriers) {
            const auto& [a, b, c] = one.terms;
            for (index half = 0; half < 2; ++half) {
                const floats8 re = a.real() + at[half] * (b.real() + at[half] * c.real());
                const floats8 im = a.imag() + at[half] * (b.imag() + at[half] * c.imag());
                const floats8 cos = lanes::at(&one.cos[n + 8 * half]);
                const floats8 sin = lanes::at(&one.sin[n + 8 * half]);
                real[half] = real[half] + re * cos - im * sin;
                imag[half] = imag[half] + re * sin + im * cos;
            }
        }
        for (index half = 0; half < 2; ++half) {
            cfloat* into = out + n + 8 * half;
            lanes::into(into) =
                __builtin_shufflevector(real[half], imag[half], 0, 8, 1, 9, 2, 10, 3, 11);
            lanes::into(into + 4) =
                __builtin_shufflevector(real[half], imag[half], 4, 12, 5, 13, 6, 14, 7, 15);
        }
    }
}

} // namespace

carrier_mixer::carrier_mixer(const settings& wanted)
    : d_interpolation(checked_interpolation(wanted)),
      d_knot_spacing(knot_spacing(d_interpolation)),
      d_batch(1024 / d_knot_spacing * 2 * d_knot_spacing),
      d_sinc(sinc, sinc.half_width(), 512),
      d_queues(wanted.offsets.size(), sample_queue<cfloat>(-sinc.half_width())),
      d_taps(2 * sinc.half_width()),
      d_out(d_batch + carrier_lanes)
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
        for (index n = 0; n < d_batch + carrier_lanes; ++n) {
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

void carrier_mixer::find_knot(std::size_t number, index sample)
{
    const index whole = input_before(sample);
    // The fused form rounds once, so the fraction keeps its digits in a long stream.
    const double rest =
        std::fma(-static_cast<double>(whole), d_interpolation, static_cast<double>(sample));
    d_sinc.taps_at(std::clamp(rest / d_interpolation, 0.0, 1.0), d_taps.data());
    for (std::size_t i = 0; i < d_queues.size(); ++i) {
        d_carriers[i].knots[number] =
            dot(d_queues[i].at(whole + 1 - d_sinc.half_width()), d_taps.data(), length(d_taps));
    }
}

//! Makes the samples from `first` in the batch, which is at a knot, to the next knot but one.
void carrier_mixer::make_parabola(index first)
{
    for (carrier& one : d_carriers) {
        one.knots[0] = one.knots[2];
    }
    find_knot(1, d_made + first + d_knot_spacing);
    find_knot(2, d_made + first + 2 * d_knot_spacing);
    const float step = 1 / static_cast<float>(d_knot_spacing);
    for (index n = 0; n < 2 * d_knot_spacing; n += carrier_run) {
        const float x = step * static_cast<float>(n);
        for (carrier& one : d_carriers) {
            const auto& [from, middle, to] = one.knots;
            const cfloat bend = 0.5F * (to - from) - (middle - from);
            const cfloat slope = middle - from - bend;
            const cfloat turn = product(one.start, cfloat(one.cos[first + n], one.sin[first + n]));
            one.terms = { product(turn, from + x * (slope + x * bend)),
                          product(turn, step * (slope + 2 * x * bend)),
                          product(turn, step * step * bend) };
        }
        sum_carriers(&d_out[first + n], d_carriers, std::min(carrier_run, 2 * d_knot_spacing - n));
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
    for (carrier& one : d_carriers) {
        one.start = cfloat(one.phase.phasor(d_made));
    }
    find_knot(2, d_made);
    for (index n = 0; n < d_batch; n += 2 * d_knot_spacing) {
        make_parabola(n);
    }
    for (auto& queue : d_queues) {
        queue.discard_before(input_before(d_made + count) - d_sinc.half_width());
    }
    d_made += count;
    return count;
}

} // namespace gr::rydberg::dsp
