// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/monitor/step_reducer.h"
#include "blocks/gap.h"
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

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        for (const auto& tagged : d_gaps.read(*this, ninput_items[0])) {
            const gap& lost = tagged.second;
            use([&](dsp::step_reducer& reducer) {
                reducer.note_gap(lost.time, lost.time + lost.duration);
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
    gap_reader d_gaps;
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
