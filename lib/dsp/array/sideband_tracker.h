// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/fourier.h"
#include <map>

namespace gr::rydberg::dsp {

/*!
 * y(t) from z(t) = y(t)·exp(jφ(t)) + leak, for any real y and a slow, unknown φ.
 *
 * This is a squaring carrier recovery: z² has the phase 2φ whatever y is, the detector's noise
 * included. Each batch is cut into pieces of 0.2 ms, and the sums of z² over them are a tone at
 * twice the CFO, which may be up to 1 kHz. Each piece's mean is left out, since a mixer's leak has
 * a phase of its own. The sign of y cannot be known, but it is kept from batch to batch.
 */
class sideband_tracker : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
    };

    explicit sideband_tracker(const settings& wanted);

    //! Marks samples that were filled in. They are left out of the estimate, and the output is held
    //! over them.
    void skip(index first, index count);

    //! Marks samples that are real, but may hold no signal to follow. The phase coasts over them.
    void coast(index first, index count);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    struct span {
        index end;
        bool is_filled;
    };

    static constexpr index pieces = 64;

    void track(index count);
    void derotate(double phase, double step, index count);
    double refine(index count);

    index d_piece;
    complex_fft d_transform;
    sample_queue<cfloat> d_queue;
    volk::vector<cfloat> d_derotated;
    volk::vector<float> d_out;
    double d_step = 0;  //!< of φ, in radians a sample
    double d_phase = 0; //!< at the next batch's first sample
    bool d_locked = false;
    float d_last = 0;
    std::map<index, span> d_gaps; //!< by their first samples
};

} // namespace gr::rydberg::dsp
