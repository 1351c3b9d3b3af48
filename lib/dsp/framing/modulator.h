// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "frame_format.h"

namespace gr::rydberg::dsp {

//! Payload bits to shaped frames, at any number of samples per symbol.
class modulator : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        frame_format format;
        double amplitude;
        index gap_symbols;
        double delay_symbols;
        double tail_symbols;
    };

    explicit modulator(const settings& wanted);

    //! Takes a new amplitude.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

private:
    //! Fills the frame under way with zeros.
    void end_frame();
    void add_symbol(const std::uint8_t* bits);

    settings d_settings;
    interpolator d_shape;
    sample_queue<std::uint8_t> d_bits;
    sample_queue<cfloat> d_symbols; //!< position 0 is the first preamble symbol
    index d_data_symbols = 0;       //!< of the frame under way
    index d_last_symbol = -1;
    index d_made = 0;
    std::vector<cfloat> d_out;
};

} // namespace gr::rydberg::dsp
