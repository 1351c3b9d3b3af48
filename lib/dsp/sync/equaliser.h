// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/gain_tracker.h"

namespace gr::rydberg::dsp {

// These take a channel estimate to a frame's `symbols`, in rows of `width`, and to each replica's
// `gains`, `noise` and `snr`. The combiner needs nothing else.

void equalise(const replica_rows& symbols,
              const array_model& steady,
              const frame_format& format,
              index width,
              frame& made);

//! It fills `amplitudes` too.
void equalise(const replica_rows& symbols,
              const moving_gains& moving,
              bool correlated,
              const frame_format& format,
              index width,
              frame& made);

} // namespace gr::rydberg::dsp
