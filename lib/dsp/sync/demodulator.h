// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_finder.h"
#include "slip_repair.h"

namespace gr::rydberg::dsp {

//! The frames of all carriers, one batch for each, in the order that they are decided.
class demodulator : public stream_kernel
{
public:
    using settings = demod_settings;

    explicit demodulator(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_current.symbols.data(); }

    //! The frame that step() last made.
    const frame& current() const { return d_current; }

    index width() const { return d_width; }
    index cut_frames() const;

private:
    void repair_slips(index first_new);
    std::deque<frame>::iterator next_frame();
    index received() const { return d_waiting[0].begin() / d_width; }

    index d_width;
    index d_data_symbols;
    index d_stride; //!< samples taken between decisions, the same however they arrive
    preamble_search d_search;
    frame_fit d_fit;
    cfo_tracker d_tracker;
    slip_repair d_repair;
    double
        d_wait; //!< from a frame's start until all frames that overlap it are decided, in samples
    std::vector<frame_finder> d_finders;
    std::vector<sample_queue<cfloat>> d_waiting;
    std::deque<frame> d_frames;
    frame d_current;
    bool d_drained = false;
};

} // namespace gr::rydberg::dsp
