// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/exact_phase.h"
#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/interpolator.h"
#include <array>

namespace gr::rydberg::dsp {

/*!
 * rf(t) = Σ_i a_i(t)·exp(j2π·offset_i·t), from narrowband streams a_i.
 *
 * A windowed sinc gives each stream at 48 or more knots per input sample. Through three knots
 * a parabola is good to -100 dB, so a large interpolation costs no more per sample.
 */
class carrier_mixer : public stream_kernel
{
public:
    struct settings {
        double sample_rate; //!< of the output
        double interpolation;
        std::vector<double> offsets;
    };

    explicit carrier_mixer(const settings& wanted);

    //! Takes new offsets.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

    //! A stream's carrier, and its envelope.
    struct carrier {
        exact_phase phase;
        volk::vector<float> cos; //!< over a batch, relative to its first sample
        volk::vector<float> sin;
        cfloat start = 0;                 //!< the phasor of that sample
        std::array<cfloat, 3> knots = {}; //!< of the present parabola
        std::array<cfloat, 3> terms = {}; //!< a + b·i + c·i², with the phasor at i = 0
    };

private:
    index input_before(index sample) const;
    void find_knot(std::size_t number, index sample);
    void make_parabola(index first);

    double d_interpolation;
    index d_knot_spacing;
    index d_batch;
    interpolator d_sinc;
    std::vector<carrier> d_carriers;
    std::vector<sample_queue<cfloat>> d_queues;
    volk::vector<float> d_taps;
    volk::vector<cfloat> d_out;
    index d_received = 0;
    index d_made = 0;
};

} // namespace gr::rydberg::dsp
