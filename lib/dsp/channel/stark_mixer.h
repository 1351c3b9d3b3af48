// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atomic_response.h"
#include "dsp/filter/fft_filter.h"
#include <array>

namespace gr::rydberg::dsp {

/*!
 * y = h * Σ_k stark[k − 1]·|lo + rf|^(2k), decimated.
 *
 * A short FIR filter brings the rate down to a few times the output's, at about eight
 * multiplications a sample. A fast convolution then applies the response and the rest of
 * the decimation.
 */
class stark_mixer : public stream_kernel
{
public:
    struct settings {
        double sample_rate; //!< of the inputs
        index decimation;
        std::vector<double> stark;
        atomic_response response;
        fm_to_am conversion;
    };

    explicit stark_mixer(const settings& wanted);

    //! Takes a new series and conversion. The rates and the response stay.
    void retune(const settings& wanted);

    //! Input 0 is the LO and input 1 the RF signal.
    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int port) const override { return d_filter.output(port); }

private:
    void mix(const cfloat* lo, const cfloat* rf, index count);
    void convert_and_mix();
    void decimate(index end);

    settings d_settings;
    index d_first_decimation;
    volk::vector<float> d_taps;
    fft_filter d_filter;
    std::vector<float> d_series;
    sample_queue<cfloat> d_lo; //!< held back, with d_rf, while two more LO samples are due
    sample_queue<cfloat> d_rf;
    std::array<float, 2> d_last_steps{}; //!< the LO's phase steps before d_stepped
    index d_stepped = -1;
    sample_queue<float> d_shift;
    index d_mixed = 0;
    index d_decimated = 0;
    std::vector<float> d_steps;
    std::vector<float> d_gains;
    std::vector<cfloat> d_converted;
    std::vector<float> d_scratch;
};

} // namespace gr::rydberg::dsp
