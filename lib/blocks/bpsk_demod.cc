// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/bpsk_demod.h>

#include "dsp/demodulator.h"
#include "stream_block.h"

namespace gr::rydberg {

namespace {

class bpsk_demod_impl : public bpsk_demod, public kernel_block<dsp::demodulator>
{
public:
    explicit bpsk_demod_impl(const settings& wanted)
        : gr::block("bpsk_demod",
                    streams<gr_complex>(wanted.frequencies.size(),
                                        dsp::replica_count(wanted.frequencies)),
                    streams<gr_complex>(1, dsp::replica_count(wanted.frequencies))),
          kernel_block(wanted),
          d_sample_rate(wanted.sample_rate),
          d_samples_per_symbol(wanted.samples_per_symbol()),
          d_payload_bits(wanted.format.payload_bits)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, vector_buffer);
    }

    std::int64_t cut_frames() const override { return read(&dsp::demodulator::cut_frames); }

private:
    void on_batch(std::uint64_t position) override
    {
        const dsp::frame& frame = kernel().current();
        pmt::pmt_t facts = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            facts = pmt::dict_add(facts, pmt::mp(key), value);
        };
        add("carrier", pmt::from_long(frame.carrier));
        add("payload_bits", pmt::from_long(d_payload_bits));
        add("time", pmt::from_double(frame.sync.start / d_sample_rate));
        // A clock that runs fast by e shows the frequency f at f/(1 + e).
        add("frequency_offset", pmt::from_double(frame.sync.offset / (1 + frame.sync.slope)));
        add("clock_error", pmt::from_double(-frame.sync.slope / (1 + frame.sync.slope)));
        add("bit_clock_error", pmt::from_double(frame.sync.period / d_samples_per_symbol - 1));
        add("snr", pmt::init_f32vector(frame.snr.size(), frame.snr));
        add("gain", pmt::init_c32vector(frame.gains.size(), frame.gains));
        add("noise", pmt::init_f32vector(frame.noise.size(), frame.noise));
        add_item_tag(0, position, pmt::mp("frame"), facts, alias_pmt());
    }

    double d_sample_rate;
    double d_samples_per_symbol;
    dsp::index d_payload_bits;
};

} // namespace

bpsk_demod::sptr bpsk_demod::make(double sample_rate,
                                  const std::vector<std::vector<double>>& frequencies,
                                  double bit_rate,
                                  const std::vector<int>& preamble,
                                  int payload_bits,
                                  double rolloff,
                                  double max_offset,
                                  double max_clock_error,
                                  double false_alarm_rate,
                                  int search_replicas)
{
    return gnuradio::make_block_sptr<bpsk_demod_impl>(
        dsp::demod_settings{ sample_rate,
                             frequencies,
                             { bit_rate, preamble, payload_bits, rolloff },
                             max_offset,
                             max_clock_error,
                             false_alarm_rate,
                             search_replicas });
}

} // namespace gr::rydberg
