// SPDX-License-Identifier: GPL-3.0-or-later
#include "folded_mixer.h"

#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

namespace {

centred_filter checked_filter(const folded_mixer::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_within("interpolation", static_cast<double>(wanted.interpolation), 1, 16384);
    require_count("offsets", wanted.offsets.size(), 1, max_streams);
    return wanted.response.sampled(wanted.sample_rate);
}

} // namespace

folded_mixer::folded_mixer(const settings& wanted) : folded_mixer(wanted, checked_filter(wanted)) {}

folded_mixer::folded_mixer(const settings& wanted, const centred_filter& filter)
    : d_input_rate(wanted.sample_rate / static_cast<double>(wanted.interpolation)),
      d_interpolation(wanted.interpolation),
      d_margin(anti_alias.half_width() + filter.half_width() / d_interpolation + 1),
      d_forward(next_power_of_two(6 * d_margin)),
      d_inverse(d_forward.size() * d_interpolation),
      d_window(anti_alias.centred(d_forward.size(), 1 / static_cast<double>(d_forward.size()))),
      d_response(filter.spectrum(d_inverse.size(), 1)),
      d_queues(wanted.offsets.size(), sample_queue<cfloat>(-d_margin)),
      d_envelope(d_forward.size()),
      d_wandered(d_forward.size()),
      d_spectrum(d_inverse.size() + 4 * d_forward.size())
{
    retune(wanted);
}

void folded_mixer::retune(const settings& wanted)
{
    require(wanted.offsets.size() == d_queues.size(),
            "offsets must keep one value for each of the ", d_queues.size(), " inputs, not ",
            wanted.offsets.size());
    require_finite("offsets", wanted.offsets);
    require_level("gain", wanted.gain);
    wanted.lo.check();
    wanted.faults.check();
    wanted.conversion.check();

    const double limit = wanted.sample_rate * (1 + 1 / static_cast<double>(d_interpolation)) / 2;
    auto lo = std::make_unique<lo_spectrum>(wanted.lo, wanted.faults, wanted.conversion);
    lo->transform(0);
    const auto products = mixing_products(wanted.offsets, *lo, wanted.lo.rate, limit);
    require_room(static_cast<double>(length(products) * d_forward.size()),
                 "use fewer offsets, or a higher rate, bandwidth or interpolation");
    std::vector<placed_product> placed;
    const bool wanders = wanted.faults.wander.rms > 0 && wanted.lo.deviation > 0;
    for (const mixing_product& product : products) {
        const cdouble gain = wanted.gain * product.gain(*lo);
        require(std::abs(gain) < 1e24, "fm_to_am and gain make the IF too large for floats "
                                       "at this deviation; check fm_to_am_span");
        placed.push_back(
            { product,
              subband(product.frequency, wanted.sample_rate, d_forward.size(), d_interpolation),
              wanders ? wanted.gain : gain });
    }
    d_wandering.reset();
    if (wanders) {
        d_wandering.emplace(std::move(lo), products, wanted.lo, wanted.faults.wander);
    }
    d_products = std::move(placed);
}

void folded_mixer::push(const inputs& in, index count)
{
    for (std::size_t i = 0; i < d_queues.size(); ++i) {
        d_queues[i].append_held(static_cast<const cfloat*>(in[i]), count);
    }
    d_received += count;
}

const cfloat* folded_mixer::envelope(const mixing_product& product, index first)
{
    const index size = d_forward.size();
    switch (product.envelope) {
    case mixing_product::kind::replica:
        return d_queues[product.first].at(first);
    case mixing_product::kind::beat:
        volk_32fc_x2_multiply_conjugate_32fc_u(d_envelope.data(), d_queues[product.first].at(first),
                                               d_queues[product.second].at(first), size);
        break;
    case mixing_product::kind::comb_line:
        std::fill(d_envelope.begin(), d_envelope.end(), 1.0F);
        break;
    case mixing_product::kind::power:
        std::fill(d_envelope.begin(), d_envelope.end(), 0.0F);
        for (const auto& queue : d_queues) {
            for (index n = 0; n < size; ++n) {
                d_envelope[n] += std::norm(*queue.at(first + n));
            }
        }
        break;
    }
    return d_envelope.data();
}

void folded_mixer::synthesise(index first)
{
    const index size = d_forward.size();
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    cfloat* dc = d_spectrum.data() + length(d_spectrum) / 2;
    if (d_wandering) {
        d_wandering->prepare(first, size, d_input_rate);
    }
    for (index i = 0; i < length(d_products); ++i) {
        const auto& [product, band, gain] = d_products[i];
        const cfloat* samples = envelope(product, first);
        if (d_wandering) {
            d_wandering->apply(d_wandered.data(), samples, i);
            samples = d_wandered.data();
        }
        volk_32fc_x2_multiply_32fc_u(d_forward.in(), samples, band.rotation.data(), size);
        d_forward.run();
        volk_32fc_32f_multiply_32fc(d_forward.out(), d_forward.out(), d_window.data(), size);
        add_scaled(dc + band.first_bin, d_forward.out(),
                   cfloat(gain * band.phase.phasor(first * d_interpolation)), size);
    }
    // Taking twice the real part folds the negative frequencies over, conjugated.
    for (index k = 0; k < length(d_response); ++k) {
        d_inverse.in()[k] = dc[k] + std::conj(dc[-k]);
    }
    volk_32fc_x2_multiply_32fc(d_inverse.in(), d_inverse.in(), d_response.data(),
                               d_response.size());
    d_inverse.run();
}

index folded_mixer::step()
{
    const index first = d_used - d_margin;
    const index end = first + d_forward.size();
    index count = d_forward.size() - 2 * d_margin;
    if (finished()) {
        count = std::min(count, d_received - d_used);
        for (auto& queue : d_queues) {
            queue.hold_to(end);
        }
    }
    if (count == 0 || d_queues[0].end() < end) {
        return 0;
    }
    synthesise(first);
    d_used += count;
    for (auto& queue : d_queues) {
        queue.discard_before(d_used - d_margin);
    }
    return count * d_interpolation;
}

} // namespace gr::rydberg::dsp
