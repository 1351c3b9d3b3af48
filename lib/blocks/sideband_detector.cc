// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sideband_tracker.h"
#include "radio_blocks.h"
#include "stream_block.h"

namespace gr::rydberg {

namespace {

class sideband_detector_impl : public sideband_detector, public kernel_block<dsp::sideband_tracker>
{
public:
    explicit sideband_detector_impl(const settings& wanted)
        : gr::block("sideband_detector", streams<gr_complex>(1), streams<float>(1)),
          kernel_block(wanted)
    {
        set_min_output_buffer(0, roomy_buffer);
    }
};

} // namespace

sideband_detector::sptr sideband_detector::make(double sample_rate)
{
    return gnuradio::make_block_sptr<sideband_detector_impl>(
        dsp::sideband_tracker::settings{ sample_rate });
}

} // namespace gr::rydberg
