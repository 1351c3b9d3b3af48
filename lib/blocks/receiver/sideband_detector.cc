// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/gap.h"
#include "blocks/radio/radio_blocks.h"
#include "blocks/stream_block.h"
#include "dsp/array/sideband_tracker.h"

namespace gr::rydberg {

namespace {

class sideband_detector_impl : public sideband_detector, public kernel_block<dsp::sideband_tracker>
{
public:
    explicit sideband_detector_impl(const settings& wanted)
        : gr::block("sideband_detector", streams<gr_complex>(1), streams<float>(1)),
          kernel_block(wanted),
          d_sample_rate(wanted.sample_rate)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        for (const auto& tagged : d_gaps.read(*this, ninput_items[0])) {
            const gap& lost = tagged.second;
            const dsp::index count = std::llround(lost.duration * d_sample_rate);
            use([&](dsp::sideband_tracker& tracker) {
                if (lost.cause == "overflow") {
                    tracker.skip(static_cast<dsp::index>(tagged.first), count);
                } else { // a transmitter's, whose tag comes whenever it is known
                    tracker.coast(std::llround(lost.time * d_sample_rate), count);
                }
            });
        }
        return kernel_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

    bool start() override
    {
        d_gaps = {};
        return kernel_block::start();
    }

private:
    double d_sample_rate;
    gap_reader d_gaps;
};

} // namespace

sideband_detector::sptr sideband_detector::make(double sample_rate)
{
    return gnuradio::make_block_sptr<sideband_detector_impl>(
        dsp::sideband_tracker::settings{ sample_rate });
}

} // namespace gr::rydberg
