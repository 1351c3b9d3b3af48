// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "dsp/filter/filter_design.h"
#include "dsp/filter/fourier.h"
#include "dsp/filter/subband.h"

namespace gr::rydberg::dsp {

//! The signed IFs in Hz of each carrier's replicas. The rows may differ in length.
using replica_table = std::vector<std::vector<double>>;

//! Checks a table, and returns the length of its longest row.
index replica_count(const replica_table& frequencies);

/*!
 * Every replica to baseband from one shared transform.
 *
 * A real signal's negative frequencies are the conjugates of its positive ones, so
 * reading a mirrored replica at its signed IF is what conjugates it.
 */
class channeliser : public stream_kernel
{
public:
    struct settings {
        double sample_rate; //!< of the input
        replica_table frequencies;
        index decimation;
        double bandwidth;
        double transition; //!< 0 for the widest that does not alias
    };

    explicit channeliser(const settings& wanted);

    //! Takes new frequencies, in a table of the same size.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int port) const override { return d_out[port].data(); }

    index width() const { return d_width; }

    //! How many input samples were NaN or infinite, and were bridged.
    index invalid_samples() const { return d_invalid; }

private:
    void fade_edge(index edge, index inwards);
    void extract(const subband& band, index first, index count, cfloat* out);

    index d_width;
    index d_decimation;
    taper d_taper;
    index d_margin; //!< output samples spoilt at each end of a transform
    index d_fade;   //!< input samples faded at each end of the stream
    complex_ifft d_inverse;
    real_fft d_forward;
    volk::vector<float> d_window;
    std::vector<std::vector<subband>> d_bands;
    sample_queue<float> d_queue;
    std::vector<std::vector<cfloat>> d_out;
    index d_received = 0;
    index d_made = 0;
    index d_invalid = 0;
    bool d_faded_in = false;
    bool d_faded_out = false;
};

} // namespace gr::rydberg::dsp
