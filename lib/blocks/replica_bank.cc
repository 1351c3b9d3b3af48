// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/replica_bank.h>

#include "dsp/channeliser.h"
#include "stream_block.h"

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
          kernel_block(wanted)
    {
        set_relative_rate(1, wanted.decimation);
    }

    void set_frequencies(const std::vector<std::vector<double>>& frequencies) override
    {
        change([&](settings& s) { s.frequencies = frequencies; });
    }

    std::int64_t invalid_samples() const override
    {
        return read(&dsp::channeliser::invalid_samples);
    }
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
