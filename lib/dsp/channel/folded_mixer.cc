// SPDX-License-Identifier: GPL-3.0-or-later
#include "folded_mixer.h"

#include "dsp/core/checks.h"
#include <utility>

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
    : d_clock(wanted.steps, wanted.sample_rate),
      d_wander(wanted.faults.wander),
      d_input_rate(wanted.sample_rate / static_cast<double>(wanted.interpolation)),
      d_interpolation(wanted.interpolation),
      d_filter_half_width(filter.half_width()),
      d_margin(anti_alias.half_width() + filter.half_width() / d_interpolation + 1),
      d_forward(next_power_of_two(6 * d_margin)),
      d_inverse(d_forward.size() * d_interpolation),
      d_window(anti_alias.centred(d_forward.size(), 1 / static_cast<double>(d_forward.size()))),
      d_response(filter.spectrum(d_inverse.size(), 1)),
      d_queues(wanted.offsets.size(), sample_queue<cfloat>(-d_margin)),
      d_silent(d_queues.size()),
      d_envelope(d_forward.size()),
      d_wandered(d_forward.size()),
      d_spectrum(d_inverse.size() + 4 * d_forward.size()),
      d_out(d_inverse.size())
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
    wanted.faults.check();
    wanted.conversion.check();
    require(wanted.widths.empty() || wanted.widths.size() == d_queues.size(),
            "give one width for each input");
    for (const double width : wanted.widths) {
        require_non_negative("widths", width);
    }

    std::vector<product_table> tables;
    tables.reserve(wanted.steps.settings());
    for (index setting = 0; setting < wanted.steps.settings(); ++setting) {
        tables.push_back(table_of(wanted, setting));
    }
    if (tables[0].bursts && !d_bursts) {
        d_bursts.emplace(d_inverse.size());
    }
    d_tables = std::move(tables);
    d_settings = wanted;
    d_settings.widths.resize(d_queues.size());
}

folded_mixer::product_table folded_mixer::table_of(const settings& wanted, index setting) const
{
    const comb held = wanted.steps.comb_at(setting, wanted.lo);
    held.check();
    const double center = wanted.steps.offset(setting);
    const lo_faults faults = wanted.faults.moved(center);
    std::vector<double> offsets = wanted.offsets;
    for (double& offset : offsets) {
        offset -= center;
    }
    const double limit = wanted.sample_rate * (1 + 1 / static_cast<double>(d_interpolation)) / 2;
    auto lo = std::make_unique<lo_spectrum>(held, faults, wanted.conversion, center);
    lo->transform(0);
    auto products = mixing_products(offsets, *lo, held.rate, limit);

    product_table table;
    if (std::any_of(wanted.widths.begin(), wanted.widths.end(), [](double w) { return w > 0; })) {
        const auto is_wide = [&](const mixing_product& product) {
            return product.has_input([&](index input) { return wanted.widths[input] > 0; });
        };
        products.erase(std::remove_if(products.begin(), products.end(), is_wide), products.end());
        table.bursts.emplace(held, faults, wanted.conversion, center, wanted.sample_rate);
    }
    require_room(static_cast<double>(length(products) * d_forward.size() * wanted.steps.settings()),
                 "use fewer offsets, or a higher rate, bandwidth or interpolation");
    const bool wanders = faults.wander.rms > 0 && held.deviation > 0;
    for (const mixing_product& product : products) {
        const cdouble gain = wanted.gain * product.gain(*lo);
        require(std::abs(gain) < 1e24, "fm_to_am and gain make the IF too large for floats "
                                       "at this deviation; check fm_to_am_span");
        table.products.push_back(
            { product,
              subband(product.frequency, wanted.sample_rate, d_forward.size(), d_interpolation),
              wanders ? wanted.gain : gain });
    }
    if (wanders) {
        table.wandering.emplace(std::move(lo), products, held, faults.wander);
    }
    return table;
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

void folded_mixer::add_products(index first)
{
    const index size = d_forward.size();
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    cfloat* dc = d_spectrum.data() + length(d_spectrum) / 2;
    product_table& table = d_tables[d_clock.setting()];
    if (table.wandering) {
        table.wandering->prepare(first, size, d_input_rate);
    }
    const double modulation = d_clock.modulation_cycles();
    const double carrier = d_clock.carrier_cycles();
    for (index i = 0; i < length(table.products); ++i) {
        const auto& [product, band, gain] = table.products[i];
        if (product.has_input([this](index input) -> bool { return d_silent[input]; })) {
            continue;
        }
        const cfloat* samples = envelope(product, first);
        if (table.wandering) {
            table.wandering->apply(d_wandered.data(), samples, i);
            samples = d_wandered.data();
        }
        volk_32fc_x2_multiply_32fc_u(d_forward.in(), samples, band.rotation.data(), size);
        d_forward.run();
        volk_32fc_32f_multiply_32fc(d_forward.out(), d_forward.out(), d_window.data(), size);
        const double cycles =
            band.phase.cycles(first * d_interpolation) + product.cycles(modulation, carrier);
        add_scaled(dc + band.first_bin, d_forward.out(), cfloat(gain * phasor(cycles)), size);
    }
    // Taking twice the real part folds the negative frequencies over, conjugated.
    for (index k = 0; k < length(d_response); ++k) {
        d_inverse.in()[k] = dc[k] + std::conj(dc[-k]);
    }
}

void folded_mixer::add_bursts(index first, index from, index to)
{
    const double middle = static_cast<double>(from + to) / 2 / d_settings.sample_rate;
    const std::uint64_t seed = derived_seed(d_settings.seed, d_clock.number());
    bool any = false;
    for (index i = 0; i < length(d_queues); ++i) {
        if (d_settings.widths[i] == 0 || d_silent[i]) {
            continue;
        }
        if (!std::exchange(any, true)) {
            std::fill_n(d_bursts->in(), d_bursts->size(), 0.0F);
        }
        d_tables[d_clock.setting()].bursts->add_to(
            d_bursts->in(), first * d_interpolation, from - d_filter_half_width,
            to + d_filter_half_width,
            { d_settings.offsets[i] - d_settings.steps.offset(d_clock.setting()),
              d_settings.widths[i], d_wander.at(middle), d_clock.modulation_cycles(),
              derived_seed(seed, i), d_queues[i].at(first), d_interpolation });
    }
    if (any) {
        d_bursts->run();
        const double scale = d_settings.gain / static_cast<double>(d_bursts->size());
        add_scaled(d_inverse.in(), d_bursts->out(), static_cast<float>(scale), length(d_response));
    }
}

//! Makes the output samples from `from` up to `to`, of the input samples from `first` on.
void folded_mixer::synthesise(index first, index from, index to)
{
    add_products(first);
    add_bursts(first, from, to);
    volk_32fc_x2_multiply_32fc(d_inverse.in(), d_inverse.in(), d_response.data(),
                               d_response.size());
    d_inverse.run();
    std::copy_n(d_inverse.out() + (from - first * d_interpolation), to - from,
                d_out.data() + (from - d_used * d_interpolation));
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
    for (index i = 0; i < length(d_queues); ++i) {
        d_silent[i] = std::all_of(d_queues[i].at(first), d_queues[i].at(end),
                                  [](cfloat value) { return value == 0.0F; });
    }
    const index last = (d_used + count) * d_interpolation;
    for (index from = d_used * d_interpolation; from < last; from = d_clock.end()) {
        d_clock.advance_to(from);
        synthesise(first, from, std::min(last, d_clock.end()));
    }
    d_used += count;
    for (auto& queue : d_queues) {
        queue.discard_before(d_used - d_margin);
    }
    return count * d_interpolation;
}

} // namespace gr::rydberg::dsp
