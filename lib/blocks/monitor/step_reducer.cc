// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/monitor/step_reducer.h"
#include "blocks/stream_block.h"
#include "monitor_blocks.h"

namespace gr::rydberg {

namespace {

class step_reducer_impl : public step_reducer, public kernel_block<dsp::step_reducer>
{
public:
    explicit step_reducer_impl(const settings& wanted)
        : gr::block("step_reducer", streams<float>(1), streams<dsp::step_report>(1)),
          kernel_block(wanted)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 16);
    }
};

} // namespace

step_reducer::sptr step_reducer::make(double sample_rate,
                                      double recorder_rate,
                                      const std::vector<double>& rates,
                                      double dwell,
                                      double settling,
                                      double bandwidth,
                                      const std::vector<double>& gains)
{
    return gnuradio::make_block_sptr<step_reducer_impl>(
        dsp::step_settings{ sample_rate, recorder_rate, rates, dwell, settling, bandwidth, gains });
}

} // namespace gr::rydberg
