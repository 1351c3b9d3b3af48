// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/fourier.h"
#include "dsp/filter/subband.h"
#include "lo_steps.h"
#include "noise_bursts.h"
#include "wandering_gains.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * The square-law mixer's output, made from the products that fall in the IF band alone.
 *
 * Each product is a short transform of its envelope, placed in one long spectrum. That is
 * filtered and transformed back once.
 *
 * A stepping LO has the products of each of its settings ready. The output changes from one step's
 * to the next at a sample, and so lacks the response's transient.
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
        lo_steps steps = {};
        //! None, or one for each input. One above 0 makes it the envelope of noise so wide, of
        //! which only the mean power and the noise_bursts are made.
        std::vector<double> widths = {};
        std::uint64_t seed = 0; //!< of that noise
    };

    explicit folded_mixer(const settings& wanted);

    //! Takes new offsets, LO, gain and conversion. The rates, steps and response stay.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    struct placed_product {
        mixing_product product;
        subband band;
        cdouble gain; //!< all of it but what the wander and the step add
    };

    //! What one setting of the LO makes.
    struct product_table {
        std::vector<placed_product> products;
        std::optional<wandering_gains> wandering;
        std::optional<noise_bursts> bursts;
    };

    folded_mixer(const settings& wanted, const centred_filter& filter);
    product_table table_of(const settings& wanted, index setting) const;
    const cfloat* envelope(const mixing_product& product, index first);
    void add_products(index first);
    void add_bursts(index first, index from, index to);
    void synthesise(index first, index from, index to);

    settings d_settings{};
    step_clock d_clock;
    gaussian_process d_wander;
    double d_input_rate;
    index d_interpolation;
    index d_filter_half_width;
    index d_margin; //!< input samples spoilt at each end of a transform
    complex_fft d_forward;
    real_ifft d_inverse;
    volk::vector<float> d_window;
    volk::vector<cfloat> d_response;
    std::optional<real_fft> d_bursts;
    std::vector<product_table> d_tables;
    std::vector<sample_queue<cfloat>> d_queues;
    std::vector<bool> d_silent; //!< each input, throughout the transform
    volk::vector<cfloat> d_envelope;
    volk::vector<cfloat> d_wandered;
    volk::vector<cfloat> d_spectrum; //!< two-sided, with DC in the middle
    volk::vector<float> d_out;
    index d_received = 0;
    index d_used = 0;
};

} // namespace gr::rydberg::dsp
