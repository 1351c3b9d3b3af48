// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/upconverter.h>

#include "blocks/stream_block.h"
#include "dsp/channel/carrier_mixer.h"

namespace gr::rydberg {

namespace {

class upconverter_impl : public upconverter, public kernel_block<dsp::carrier_mixer>
{
public:
    explicit upconverter_impl(const settings& wanted)
        : gr::block(
              "upconverter", streams<gr_complex>(wanted.offsets.size()), streams<gr_complex>(1)),
          kernel_block(wanted)
    {
        set_relative_rate(wanted.interpolation);
        set_min_output_buffer(0, roomy_buffer);
    }

    void set_offsets(const std::vector<double>& offsets) override
    {
        change([&](settings& s) { s.offsets = offsets; });
    }
};

} // namespace

upconverter::sptr
upconverter::make(double sample_rate, int interpolation, const std::vector<double>& offsets)
{
    return make_fractional(sample_rate, interpolation, offsets);
}

upconverter::sptr upconverter::make_fractional(double sample_rate,
                                               double interpolation,
                                               const std::vector<double>& offsets)
{
    return gnuradio::make_block_sptr<upconverter_impl>(
        dsp::carrier_mixer::settings{ sample_rate, interpolation, offsets });
}

} // namespace gr::rydberg
