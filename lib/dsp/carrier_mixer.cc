// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_mixer.h"

#include "checks.h"
#include "filter_design.h"

namespace gr::rydberg::dsp {

namespace {

constexpr windowed_sinc sinc{ 0.4, 0.6 };

index checked_interpolation(const carrier_mixer::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_within("interpolation", static_cast<double>(wanted.interpolation), 1, 1e8);
    require_count("offsets", wanted.offsets.size(), 1, max_streams);
    return wanted.interpolation;
}

RYDBERG_VECTORISED
void straight_line(float* out, float re, float im, float re_step, float im_step, int count)
{
    for (int i = 0; i < count; ++i, out += 2) {
        out[0] = re + re_step * static_cast<float>(i);
        out[1] = im + im_step * static_cast<float>(i);
    }
}

} // namespace

carrier_mixer::carrier_mixer(const settings& wanted)
    : d_interpolation(checked_interpolation(wanted)),
      d_knot_spacing(std::clamp<index>(d_interpolation / 256, 1, 2048)),
      d_batch(2048 / d_knot_spacing * d_knot_spacing),
      d_sinc(sinc, sinc.reach(), 512),
      d_queues(wanted.offsets.size(), sample_queue<cfloat>(-sinc.reach())),
      d_envelope(d_batch),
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
        carrier made{ exact_phase(offset, wanted.sample_rate), {} };
        for (index n = 0; n < d_batch; ++n) {
            made.rotation.emplace_back(made.phase.phasor(n));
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

void carrier_mixer::interpolate(const sample_queue<cfloat>& queue)
{
    const auto knot = [&](index n) {
        return d_sinc.exact(queue.at(n / d_interpolation),
                            static_cast<double>(n % d_interpolation) /
                                static_cast<double>(d_interpolation));
    };
    cfloat from = knot(d_made);
    for (index n = 0; n < d_batch; n += d_knot_spacing) {
        const cfloat to = knot(d_made + n + d_knot_spacing);
        const cfloat step = (to - from) / static_cast<float>(d_knot_spacing);
        straight_line(reinterpret_cast<float*>(&d_envelope[n]), from.real(), from.imag(),
                      step.real(), step.imag(), static_cast<int>(d_knot_spacing));
        from = to;
    }
}

index carrier_mixer::step()
{
    const index end = (d_made + d_batch) / d_interpolation + d_sinc.reach() + 1;
    index count = d_batch;
    if (finished()) {
        count = std::min(count, d_received * d_interpolation - d_made);
        for (auto& queue : d_queues) {
            queue.hold_to(end);
        }
    }
    if (count == 0 || d_queues[0].end() < end) {
        return 0;
    }
    std::fill(d_out.begin(), d_out.end(), 0.0F);
    for (std::size_t i = 0; i < d_queues.size(); ++i) {
        interpolate(d_queues[i]);
        volk_32fc_x2_multiply_32fc(d_envelope.data(), d_envelope.data(),
                                   d_carriers[i].rotation.data(), d_batch);
        add_scaled(d_out.data(), d_envelope.data(), cfloat(d_carriers[i].phase.phasor(d_made)),
                   d_batch);
        d_queues[i].discard_before((d_made + count) / d_interpolation - d_sinc.reach());
    }
    d_made += count;
    return count;
}

} // namespace gr::rydberg::dsp
