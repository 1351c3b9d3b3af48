// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/photodetector.h>

#include "bench_blocks.h"
#include "blocks/stream_block.h"
#include "dsp/channel/detector.h"

namespace gr::rydberg {

namespace {

class photodetector_impl : public photodetector, public kernel_block<dsp::detector>
{
public:
    explicit photodetector_impl(const settings& wanted)
        : gr::block("photodetector", streams<float>(1), streams<float>(1)), kernel_block(wanted)
    {
        set_relative_rate(1, wanted.faults.decimation);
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

photodetector::sptr bench_photodetector(const detector_path& path,
                                        double sample_rate,
                                        double noise,
                                        double flicker_corner,
                                        double bandwidth,
                                        double adc_range,
                                        int adc_bits,
                                        std::uint64_t seed)
{
    const dsp::fluctuation gain_noise{ path.gain_noise, path.gain_noise_width,
                                       dsp::derived_seed(seed, dsp::random_stream::gain_noise) };
    return gnuradio::make_block_sptr<photodetector_impl>(
        dsp::detector::settings{ sample_rate,
                                 noise,
                                 flicker_corner,
                                 bandwidth,
                                 adc_range,
                                 adc_bits,
                                 seed,
                                 { path.decimation, gain_noise, path.high_pass,
                                   path.hum_frequencies, path.hum_amplitudes } });
}

} // namespace gr::rydberg
