// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/replica_bank.h>

#include "blocks/stream_block.h"
#include "dsp/frontend/channeliser.h"

namespace gr::rydberg {

namespace {

class replica_bank_impl : public replica_bank, public kernel_block<dsp::channeliser>
{
public:
    explicit replica_bank_impl(const settings& wanted)
        : gr::block("replica_bank",
                    streams<float>(1),
                    streams<gr_complex>(wanted.frequencies.size(),
                                        dsp::replica_count(wanted.frequencies))),
          kernel_block(wanted),
          d_decimation(wanted.decimation)
    {
        set_relative_rate(1, wanted.decimation);
        ask_for_a_roomy_input();
        // A demodulator works in bursts, and should not hold up the bank while it does.
        for (int port = 0; port < dsp::length(wanted.frequencies); ++port) {
            set_min_output_buffer(port, roomy_buffer / kernel().width());
        }
    }

    bool start() override
    {
        set_output_multiple(1); // the buffers are made, and the last items must get out
        return kernel_block::start();
    }

    bool stop() override
    {
        ask_for_a_roomy_input();
        return kernel_block::stop();
    }

    void set_frequencies(const std::vector<std::vector<double>>& frequencies) override
    {
        change([&](settings& s) { s.frequencies = frequencies; });
    }

    std::int64_t invalid_samples() const override
    {
        return read(&dsp::channeliser::invalid_samples);
    }

private:
    void on_batch(std::uint64_t position) override
    {
        if (changes() == d_tagged_changes) {
            return;
        }
        d_tagged_changes = changes();
        for (int port = 0; port < output_signature()->max_streams(); ++port) {
            add_item_tag(port, position, pmt::mp("retune"), pmt::from_long(changes()), alias_pmt());
        }
    }

    // The scheduler sizes the buffer before this block by the output multiple. With the
    // default size, waking the two threads costs more than the transforms do.
    void ask_for_a_roomy_input()
    {
        set_output_multiple(std::max<int>(1, roomy_buffer / 2 / d_decimation));
    }

    dsp::index d_decimation;
    dsp::index d_tagged_changes = 0;
};

} // namespace

replica_bank::sptr replica_bank::make(double sample_rate,
                                      const std::vector<std::vector<double>>& frequencies,
                                      int decimation,
                                      double bandwidth,
                                      double transition)
{
    return gnuradio::make_block_sptr<replica_bank_impl>(
        dsp::channeliser::settings{ sample_rate, frequencies, decimation, bandwidth, transition });
}

} // namespace gr::rydberg
