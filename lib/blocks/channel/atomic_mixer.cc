// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/atomic_mixer.h>

#include "blocks/stream_block.h"
#include "dsp/channel/stark_mixer.h"

namespace gr::rydberg {

namespace {

class atomic_mixer_impl : public atomic_mixer, public kernel_block<dsp::stark_mixer>
{
public:
    explicit atomic_mixer_impl(const settings& wanted)
        : gr::block("atomic_mixer", streams<gr_complex>(2), streams<float>(1)), kernel_block(wanted)
    {
        set_relative_rate(1, wanted.decimation);
    }

    void set_stark(const std::vector<double>& stark) override
    {
        change([&](settings& s) { s.stark = stark; });
    }

    void set_fm_to_am(const std::vector<double>& fm_to_am, double fm_to_am_span) override
    {
        change([&](settings& s) { s.conversion = { fm_to_am, fm_to_am_span }; });
    }
};

} // namespace

atomic_mixer::sptr atomic_mixer::make(double sample_rate,
                                      int decimation,
                                      double bandwidth,
                                      const std::vector<double>& stark,
                                      const std::vector<double>& response_frequencies,
                                      const std::vector<std::complex<double>>& response,
                                      const std::vector<double>& fm_to_am,
                                      double fm_to_am_span)
{
    return gnuradio::make_block_sptr<atomic_mixer_impl>(
        dsp::stark_mixer::settings{ sample_rate,
                                    decimation,
                                    stark,
                                    { bandwidth, response_frequencies, response },
                                    { fm_to_am, fm_to_am_span } });
}

} // namespace gr::rydberg
