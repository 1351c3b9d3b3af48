// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/blind_combiner.h>

#include "blocks/stream_block.h"
#include "dsp/array/replica_tracker.h"

namespace gr::rydberg {

namespace {

class blind_combiner_impl : public blind_combiner, public kernel_block<dsp::replica_tracker>
{
public:
    explicit blind_combiner_impl(const settings& wanted)
        : gr::block(
              "blind_combiner",
              streams<gr_complex>(1, std::max<dsp::index>(1, dsp::length(wanted.frequencies))),
              streams<gr_complex>(1)),
          kernel_block(wanted)
    {
        set_min_output_buffer(0, roomy_buffer); // the output comes in bursts
    }

    void set_frequencies(const std::vector<double>& frequencies) override
    {
        change([&](settings& s) { s.frequencies = frequencies; });
    }

    std::int64_t samples_with_signal() const override
    {
        return read(&dsp::replica_tracker::samples_with_signal);
    }
};

} // namespace

blind_combiner::sptr blind_combiner::make(double sample_rate,
                                          const std::vector<double>& frequencies,
                                          double averaging,
                                          double max_clock_error)
{
    return gnuradio::make_block_sptr<blind_combiner_impl>(
        dsp::replica_tracker::settings{ sample_rate, frequencies, averaging, max_clock_error });
}

} // namespace gr::rydberg
