// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/photodetector.h>

#include "dsp/detector.h"
#include "stream_block.h"

namespace gr::rydberg {

namespace {

class photodetector_impl : public photodetector, public kernel_block<dsp::detector>
{
public:
    explicit photodetector_impl(const settings& wanted)
        : gr::block("photodetector", streams<float>(1), streams<float>(1)), kernel_block(wanted)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    void set_noise(double noise) override
    {
        change([&](settings& s) { s.noise = noise; });
    }
    std::int64_t clipped_samples() const override { return read(&dsp::detector::clipped); }
};

} // namespace

photodetector::sptr photodetector::make(double sample_rate,
                                        double noise,
                                        double flicker_corner,
                                        double bandwidth,
                                        double adc_range,
                                        int adc_bits,
                                        std::uint64_t seed)
{
    return gnuradio::make_block_sptr<photodetector_impl>(dsp::detector::settings{
        sample_rate, noise, flicker_corner, bandwidth, adc_range, adc_bits, seed });
}

} // namespace gr::rydberg
