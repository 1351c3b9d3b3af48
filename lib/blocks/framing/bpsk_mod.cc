// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/bpsk_mod.h>

#include "blocks/radio/radio_blocks.h"
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include "dsp/framing/modulator.h"
#include "frame_blocks.h"

namespace gr::rydberg {

namespace {

class bpsk_mod_impl : public bpsk_mod, public kernel_block<dsp::modulator>
{
public:
    explicit bpsk_mod_impl(const settings& wanted)
        : gr::block("bpsk_mod", streams<std::uint8_t>(1), streams<gr_complex>(1)),
          kernel_block(wanted)
    {
        set_tag_propagation_policy(TPP_DONT);
        const dsp::frame_format& format = wanted.format;
        set_relative_rate(static_cast<double>(format.frame_symbols() + wanted.gap_symbols) /
                          static_cast<double>(format.payload_bits) * wanted.sample_rate /
                          format.symbol_rate);
    }

    void set_amplitude(double amplitude) override
    {
        change([&](settings& s) { s.amplitude = amplitude; });
    }

private:
    // A restart empties the buffers, so the frame under way is lost. To finish it would delay the
    // next, and each carrier's by a different time.
    bool starts_afresh() const override { return true; }
};

} // namespace

bpsk_mod::sptr bpsk_mod::make(double sample_rate,
                              double bit_rate,
                              const std::vector<int>& preamble,
                              int payload_bits,
                              double rolloff,
                              double amplitude,
                              int gap_bits,
                              double delay_bits,
                              double tail_bits)
{
    return gnuradio::make_block_sptr<bpsk_mod_impl>(
        dsp::modulator::settings{ sample_rate,
                                  { bit_rate, preamble, payload_bits, rolloff },
                                  amplitude,
                                  gap_bits,
                                  delay_bits,
                                  tail_bits });
}

bpsk_mod::sptr frame_mod(double sample_rate,
                         double symbol_rate,
                         const std::vector<int>& preamble,
                         int payload_bits,
                         double rolloff,
                         int bits_per_symbol,
                         int pilot_spacing,
                         int gap_symbols,
                         double delay_symbols,
                         double tail_symbols)
{
    const dsp::constellation points(bits_per_symbol);
    const dsp::frame_format format{ symbol_rate, preamble, payload_bits,
                                    rolloff,     points,   pilot_spacing };
    return gnuradio::make_block_sptr<bpsk_mod_impl>(dsp::modulator::settings{
        sample_rate, format, 1, gap_symbols, delay_symbols, tail_symbols });
}

double bpsk_peak(double rolloff)
{
    dsp::require_within("rolloff", rolloff, 0.05, 1);
    return dsp::frame_format{ 1, {}, 1, rolloff }.peak();
}

} // namespace gr::rydberg
