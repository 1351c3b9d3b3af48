// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/bpsk_demod.h>

#include "blocks/framing/frame_blocks.h"
#include "blocks/gap.h"
#include "blocks/stream_block.h"
#include "dsp/sync/demodulator.h"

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
          d_payload_bits(wanted.format.payload_bits),
          d_bits_per_symbol(wanted.format.points.bits()),
          d_frame_seconds(static_cast<double>(wanted.format.frame_symbols() +
                                              wanted.format.pulse_half_width()) /
                          wanted.format.symbol_rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        // Frames come in bursts. With room for several, the combiner is woken far less often.
        const dsp::index values = vector_buffer * dsp::replica_count(wanted.frequencies);
        set_min_output_buffer(0, vector_buffer * std::clamp<long>(roomy_buffer / values, 1, 16));
    }

    std::int64_t cut_frames() const override { return read(&dsp::demodulator::cut_frames); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        for (const auto& found : d_tags.read(*this, ninput_items[0])) {
            d_gaps.push_back(found.second);
        }
        return kernel_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

    bool start() override
    {
        d_tags = {};
        return kernel_block::start();
    }

private:
    bool touches_gap(double start)
    {
        // Frames come in order of time, to within the two that a decision can wait for.
        while (!d_gaps.empty() &&
               d_gaps.front().time + d_gaps.front().duration < start - 4 * d_frame_seconds) {
            d_gaps.pop_front();
        }
        return std::any_of(d_gaps.begin(), d_gaps.end(), [&](const gap& lost) {
            return lost.time <= start + d_frame_seconds && lost.time + lost.duration >= start;
        });
    }

    void on_batch(std::uint64_t position) override
    {
        const dsp::frame& frame = kernel().current();
        pmt::pmt_t facts = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            facts = pmt::dict_add(facts, pmt::mp(key), value);
        };
        add("carrier", pmt::from_long(frame.carrier));
        add("payload_bits", pmt::from_long(d_payload_bits));
        add("bits_per_symbol", pmt::from_long(d_bits_per_symbol));
        add("time", pmt::from_double(frame.sync.start / d_sample_rate));
        // A clock that runs fast by e shows the frequency f at f/(1 + e).
        add("frequency_offset", pmt::from_double(frame.cfo / (1 + frame.sync.sco)));
        add("drift", pmt::from_double(frame.sync.drift));
        add("clock_error", pmt::from_double(-frame.sync.sco / (1 + frame.sync.sco)));
        add("bit_clock_error", pmt::from_double(frame.sync.period / d_samples_per_symbol - 1));
        add("snr", pmt::init_f32vector(frame.snr.size(), frame.snr));
        add("gain", pmt::init_c32vector(frame.gains.size(), frame.gains));
        add("noise", pmt::init_f32vector(frame.noise.size(), frame.noise));
        add("interference", pmt::from_bool(frame.interference));
        add("tracked", pmt::from_bool(!frame.amplitudes.empty()));
        add("cycle_slip", pmt::from_bool(frame.cycle_slip));
        if (!frame.amplitudes.empty()) {
            add("amplitudes", pmt::init_f32vector(frame.amplitudes.size(), frame.amplitudes));
        }
        add("gap", pmt::from_bool(touches_gap(frame.sync.start / d_sample_rate)));
        add_item_tag(0, position, pmt::mp("frame"), facts, alias_pmt());
    }

    double d_sample_rate;
    double d_samples_per_symbol;
    dsp::index d_payload_bits;
    int d_bits_per_symbol;
    double d_frame_seconds; //!< to the end of the last pulse
    gap_reader d_tags;
    std::deque<gap> d_gaps;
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
                                  int search_replicas,
                                  bool interference_rejection,
                                  double max_common_offset,
                                  double max_drift,
                                  const signature_table& signatures)
{
    return frame_demod(sample_rate, frequencies, bit_rate, preamble, payload_bits, rolloff, 1, 0,
                       max_offset, max_clock_error, false_alarm_rate, search_replicas,
                       interference_rejection, max_common_offset, max_drift, signatures);
}

bpsk_demod::sptr frame_demod(double sample_rate,
                             const std::vector<std::vector<double>>& frequencies,
                             double symbol_rate,
                             const std::vector<int>& preamble,
                             int payload_bits,
                             double rolloff,
                             int bits_per_symbol,
                             int pilot_spacing,
                             double max_offset,
                             double max_clock_error,
                             double false_alarm_rate,
                             int search_replicas,
                             bool interference_rejection,
                             double max_common_offset,
                             double max_drift,
                             const bpsk_demod::signature_table& signatures)
{
    const dsp::constellation points(bits_per_symbol);
    const dsp::frame_format format{ symbol_rate, preamble, payload_bits,
                                    rolloff,     points,   pilot_spacing };
    return gnuradio::make_block_sptr<bpsk_demod_impl>(dsp::demod_settings{
        sample_rate, frequencies, format, max_offset, max_clock_error, false_alarm_rate,
        search_replicas, interference_rejection, max_common_offset, max_drift, signatures });
}

} // namespace gr::rydberg
