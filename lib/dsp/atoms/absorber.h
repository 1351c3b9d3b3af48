// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/fft_filter.h"

namespace gr::rydberg::dsp {

/*!
 * The probe's transmission exp(−depth·Im ρ_ge), decimated.
 *
 * The input is a mean over each sample. The droop which that gives is undone.
 */
class absorber : public stream_kernel
{
public:
    struct settings {
        double depth;
        index decimation;
    };

    explicit absorber(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int port) const override { return d_filter.output(port); }

private:
    float d_depth;
    fft_filter d_filter;
    std::vector<float> d_transmission;
};

} // namespace gr::rydberg::dsp
