// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulator.h"

#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

namespace {

const modulator::settings& checked(const modulator::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    wanted.format.check();
    const double bandwidth = wanted.format.symbol_rate * (1 + wanted.format.rolloff);
    require(wanted.sample_rate >= bandwidth, "the signal is ", bandwidth,
            " Hz wide and would alias at a sample_rate of ", wanted.sample_rate,
            " Hz; raise sample_rate or lower bit_rate");
    require_within("gap_bits", static_cast<double>(wanted.gap_symbols), 0, 1e6);
    require_within("delay_bits", wanted.delay_symbols, 0, 1e6);
    require_within("tail_bits", wanted.tail_symbols, 0, 1e6);
    return wanted;
}

} // namespace

modulator::modulator(const settings& wanted)
    : d_settings(checked(wanted)),
      d_shape(
          [&](double t) { return wanted.format.pulse(t); }, wanted.format.pulse_half_width(), 512),
      d_symbols(-ceil_index(wanted.delay_symbols) - d_shape.half_width())
{
    retune(wanted);
    d_symbols.pad_to(0, 0);
}

void modulator::retune(const settings& wanted)
{
    require_non_negative("amplitude", wanted.amplitude);
    require_level("amplitude", wanted.amplitude);
    d_settings.amplitude = wanted.amplitude;
}

void modulator::add_symbol(const std::uint8_t* bits)
{
    const frame_format& format = d_settings.format;
    if (d_data_symbols == 0) {
        for (index i = 0; i < format.preamble_symbols(); ++i) {
            *d_symbols.extend(1) = format.preamble_symbol(i);
        }
    }
    *d_symbols.extend(1) = format.points.point(bits);
    ++d_data_symbols;
    if (format.pilot_spacing > 0 && d_data_symbols % format.pilot_spacing == 0) {
        *d_symbols.extend(1) = format.pilot(d_data_symbols / format.pilot_spacing - 1);
    }
    d_last_symbol = d_symbols.end() - 1;
    if (d_data_symbols == format.data_symbols()) {
        d_data_symbols = 0;
        d_symbols.pad_to(d_symbols.end() + d_settings.gap_symbols, 0);
    }
}

void modulator::end_frame()
{
    const index spare = d_bits.end() % d_settings.format.payload_bits;
    d_bits.pad_to(d_bits.end() + (spare > 0 ? d_settings.format.payload_bits - spare : 0), 0);
}

void modulator::push(const inputs& in, index count)
{
    d_bits.append(static_cast<const std::uint8_t*>(in[0]), count);
}

index modulator::step()
{
    constexpr index batch = 4096;
    const double symbols_per_sample = d_settings.format.symbol_rate / d_settings.sample_rate;
    const auto position = [&](index n) {
        return static_cast<double>(n) * symbols_per_sample - d_settings.delay_symbols;
    };
    if (finished()) {
        end_frame();
    }
    // Bits wait until they are needed, since each may bring a preamble and a long gap.
    const index needed = ceil_index(position(d_made + batch)) + d_shape.half_width() + 1;
    const int bits = d_settings.format.points.bits();
    while (d_bits.end() - d_bits.begin() >= bits && d_symbols.end() < needed) {
        add_symbol(d_bits.at(d_bits.begin()));
        d_bits.discard_before(d_bits.begin() + bits);
    }
    auto end = static_cast<double>(d_symbols.end() - d_shape.half_width());
    if (finished() && d_bits.empty()) {
        end = d_last_symbol < 0 ? position(0)
                                : static_cast<double>(d_last_symbol) + d_settings.tail_symbols;
        d_symbols.pad_to(ceil_index(end) + d_shape.half_width(), 0);
    }
    d_out.clear();
    for (; length(d_out) < batch && position(d_made) < end; ++d_made) {
        const index whole = floor_index(position(d_made));
        d_out.push_back(
            static_cast<float>(d_settings.amplitude) *
            d_shape.exact(d_symbols.at(whole), position(d_made) - static_cast<double>(whole)));
    }
    d_symbols.discard_before(floor_index(position(d_made)) - d_shape.half_width());
    return length(d_out);
}

} // namespace gr::rydberg::dsp
