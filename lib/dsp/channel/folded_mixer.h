// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/fourier.h"
#include "dsp/filter/subband.h"
#include "wandering_gains.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * The square-law mixer's output, made from the products that fall in the IF band alone.
 *
 * Each product is a short transform of its envelope, placed in one long spectrum. That is
 * filtered and transformed back once.
 */
class folded_mixer : public stream_kernel
{
public:
    struct settings {
        double sample_rate; //!< of the output
        index interpolation;
        std::vector<double> offsets;
        comb lo;
        double gain;
        atomic_response response;
        fm_to_am conversion;
        lo_faults faults = {};
    };

    explicit folded_mixer(const settings& wanted);

    //! Takes new offsets, LO, gain and conversion. The rates and the response stay.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override
    {
        return d_inverse.out() + d_margin * d_interpolation;
    }

private:
    struct placed_product {
        mixing_product product;
        subband band;
        cdouble gain; //!< all of it but what d_wandering applies
    };

    folded_mixer(const settings& wanted, const centred_filter& filter);
    const cfloat* envelope(const mixing_product& product, index first);
    void synthesise(index first);

    double d_input_rate;
    index d_interpolation;
    index d_margin; //!< input samples spoilt at each end of a transform
    complex_fft d_forward;
    real_ifft d_inverse;
    volk::vector<float> d_window;
    volk::vector<cfloat> d_response;
    std::vector<placed_product> d_products;
    std::optional<wandering_gains> d_wandering;
    std::vector<sample_queue<cfloat>> d_queues;
    volk::vector<cfloat> d_envelope;
    volk::vector<cfloat> d_wandered;
    volk::vector<cfloat> d_spectrum; //!< two-sided, with DC in the middle
    index d_received = 0;
    index d_used = 0;
};

} // namespace gr::rydberg::dsp
