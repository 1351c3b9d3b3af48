// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/folded_channel.h>

#include "blocks/stream_block.h"
#include "dsp/channel/folded_mixer.h"
#include "lo_path.h"

namespace gr::rydberg {

namespace {

class folded_channel_impl : public folded_channel, public kernel_block<dsp::folded_mixer>
{
public:
    explicit folded_channel_impl(const settings& wanted)
        : gr::block(
              "folded_channel", streams<gr_complex>(wanted.offsets.size()), streams<float>(1)),
          kernel_block(wanted)
    {
        set_relative_rate(wanted.interpolation, 1);
        set_min_output_buffer(0, roomy_buffer);
    }

    void set_offsets(const std::vector<double>& offsets) override
    {
        change([&](settings& s) { s.offsets = offsets; });
    }
    void set_deviation(double deviation) override
    {
        change([&](settings& s) { s.lo.deviation = deviation; });
    }
    void set_rate(double rate) override
    {
        change([&](settings& s) { s.lo.rate = rate; });
    }
    void set_phase(double phase) override
    {
        change([&](settings& s) { s.lo.phase = phase; });
    }
};

} // namespace

folded_channel::sptr folded_channel::make(double sample_rate,
                                          int interpolation,
                                          const std::vector<double>& offsets,
                                          double deviation,
                                          double rate,
                                          double phase,
                                          double bandwidth,
                                          double gain,
                                          const std::vector<double>& response_frequencies,
                                          const std::vector<std::complex<double>>& response,
                                          const std::vector<double>& fm_to_am,
                                          double fm_to_am_span,
                                          const std::string& sweep,
                                          const std::vector<std::complex<double>>& harmonics)
{
    return bench_folded_channel({}, sample_rate, interpolation, offsets, deviation, rate, phase,
                                bandwidth, gain, response_frequencies, response, fm_to_am,
                                fm_to_am_span, sweep, harmonics, {}, {}, 0, {});
}

folded_channel::sptr bench_folded_channel(const lo_path& path,
                                          double sample_rate,
                                          int interpolation,
                                          const std::vector<double>& offsets,
                                          double deviation,
                                          double rate,
                                          double phase,
                                          double bandwidth,
                                          double gain,
                                          const std::vector<double>& response_frequencies,
                                          const std::vector<std::complex<double>>& response,
                                          const std::vector<double>& fm_to_am,
                                          double fm_to_am_span,
                                          const std::string& sweep,
                                          const std::vector<std::complex<double>>& harmonics,
                                          const std::vector<double>& step_offsets,
                                          const std::vector<double>& step_rates,
                                          double dwell,
                                          const std::vector<double>& widths)
{
    return gnuradio::make_block_sptr<folded_channel_impl>(
        dsp::folded_mixer::settings{ sample_rate,
                                     interpolation,
                                     offsets,
                                     { deviation, rate, phase, dsp::sweep_named(sweep), harmonics },
                                     gain,
                                     { bandwidth, response_frequencies, response },
                                     { fm_to_am, fm_to_am_span },
                                     faults_of(path),
                                     steps_of(path, step_offsets, step_rates, dwell),
                                     widths,
                                     dsp::derived_seed(path.seed, dsp::random_stream::bursts) });
}

} // namespace gr::rydberg
