// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "filter_design.h"
#include "fourier.h"

namespace gr::rydberg::dsp {

/*!
 * A real filter and decimator by overlap-save. The filter is given at the output rate,
 * and whatever lies above half that rate is dropped. Beyond its ends the input is taken
 * to stay at its first and last values, so that a DC level does not ring.
 */
class fft_filter : public stream_kernel
{
public:
    fft_filter(const centred_filter& filter, index decimation);

    void append(const float* samples, index count);
    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return samples(); }
    const float* samples() const { return d_inverse.out() + d_margin; }

private:
    index d_decimation;
    index d_margin; //!< output samples spoilt at each end of a transform
    real_ifft d_inverse;
    real_fft d_forward;
    volk::vector<cfloat> d_response;
    sample_queue<float> d_queue;
    index d_received = 0;
    index d_made = 0;
};

} // namespace gr::rydberg::dsp
