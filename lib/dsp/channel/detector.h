// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector_faults.h"
#include "dsp/filter/fft_filter.h"
#include "gaussian_noise.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * A photodetector and its ADC: one pole, then noise, then clipping and rounding.
 *
 * Of a bench's faults, the gain noise, the high-pass and the decimation follow the pole in that
 * order, and the hum joins the noise.
 */
class detector : public stream_kernel
{
public:
    //! A corner, bandwidth, range or number of bits of 0 turns that effect off.
    struct settings {
        double sample_rate; //!< of the output
        double noise;
        double flicker_corner;
        double bandwidth;
        double adc_range;
        int adc_bits;
        std::uint64_t seed;
        detector_faults faults = {};
    };

    explicit detector(const settings& wanted);

    //! Takes a new noise level and ADC. The filters and the seed stay.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

    //! How many samples have been outside the ADC's range.
    index clipped() const { return d_clipped; }

private:
    static constexpr index batch = 4096;

    void record(const float* samples, index count);
    void add_noise(index count);
    void digitise(index count);

    settings d_settings{};
    std::optional<fft_filter> d_pole;
    std::optional<fft_filter> d_colour;
    gaussian_noise d_white;
    gaussian_process d_gain_noise;
    double d_gain = 1; //!< at the next sample that is kept
    double d_gain_slope = 0;
    std::optional<high_pass> d_high_pass;
    hum d_hum;
    index d_taken = 0;
    sample_queue<float> d_signal;
    sample_queue<float> d_noise;
    volk::vector<float> d_out;
    index d_clipped = 0;
};

} // namespace gr::rydberg::dsp
