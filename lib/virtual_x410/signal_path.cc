// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_path.h"

#include "dsp/filter/filter_design.h"
#include <algorithm>

namespace gr::rydberg::virtual_x410 {

namespace {

RYDBERG_VECTORISED
void digitise_parts(const float* in, float* out, index count)
{
    constexpr float full_scale = 32767;
    constexpr float rounder = 0x1.8p23F; // adding it leaves no fraction bits
    for (index i = 0; i < count; ++i) {
        float level = (in[i] * full_scale + rounder) - rounder;
        level = level < full_scale ? level : full_scale;
        level = level > -full_scale ? level : -full_scale;
        out[i] = level;
    }
    for (index i = 0; i < count; ++i) {
        out[i] *= 1 / full_scale;
    }
}

} // namespace

void digitise(const cfloat* in, cfloat* out, index count)
{
    digitise_parts(reinterpret_cast<const float*>(in), reinterpret_cast<float*>(out), 2 * count);
}

signal_path::signal_path(const layout& wanted)
    : d_layout(wanted),
      d_direct(wanted.source_rate == wanted.rate && std::abs(wanted.shift) < wanted.rate / 20)
{
    const double low = std::max(-wanted.source_rate / 2, -wanted.shift - wanted.rate / 2);
    const double high = std::min(wanted.source_rate / 2, -wanted.shift + wanted.rate / 2);
    // Any less in common lies in the stop band of one or the other.
    if (!d_direct && high - low > std::min(wanted.source_rate, wanted.rate) / 10) {
        const double width = (high - low) / wanted.source_rate;
        const dsp::windowed_sinc sinc{ 0.4 * width, 0.5 * width };
        d_filter.emplace(sinc, sinc.half_width(), dsp::ceil_index(512 * width));
        d_middle = (low + high) / 2;
    }
    if (wanted.shift + d_middle != 0) {
        d_turning = dsp::exact_phase(wanted.shift + d_middle, wanted.rate);
        for (index n = 0; n < longest_chunk; ++n) {
            d_rotation.emplace_back(d_turning.phasor(n));
        }
    }
}

double signal_path::position(index sample) const
{
    return (static_cast<double>(sample) / d_layout.rate - d_layout.delay) * d_layout.source_rate;
}

void signal_path::prepare(index first, index count)
{
    d_first = first;
    d_count = count;
    if (d_direct) {
        d_source_first = first - std::llround(d_layout.delay * d_layout.rate);
        d_source.resize(count);
    } else if (d_filter) {
        d_source_first = dsp::floor_index(position(first)) - d_filter->half_width();
        d_source.resize(dsp::ceil_index(position(first + count)) + d_filter->half_width() + 1 -
                        d_source_first);
    }
}

void signal_path::resample()
{
    if (d_middle != 0) {
        const dsp::exact_phase centring(-d_middle, d_layout.source_rate);
        const dsp::cdouble step = centring.phasor(1);
        dsp::cdouble phasor = centring.phasor(d_source_first);
        for (cfloat& sample : d_source) {
            sample *= cfloat(phasor);
            phasor *= step;
        }
    }
    const cfloat late(dsp::phasor(-d_middle * d_layout.delay));
    volk::vector<cfloat> made(d_count);
    for (index n = 0; d_filter && n < d_count; ++n) {
        made[n] = late * d_filter->exact(d_source.data(), position(d_first + n) -
                                                              static_cast<double>(d_source_first));
    }
    d_source = std::move(made);
}

void signal_path::add(float gain, cfloat* out)
{
    if (!d_direct) {
        resample();
    }
    if (!d_rotation.empty()) {
        volk_32fc_x2_multiply_32fc(d_source.data(), d_source.data(), d_rotation.data(), d_count);
    }
    dsp::add_scaled(out, d_source.data(), gain * cfloat(d_turning.phasor(d_first)), d_count);
}

} // namespace gr::rydberg::virtual_x410
