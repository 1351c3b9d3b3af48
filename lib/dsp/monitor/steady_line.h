// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"

namespace gr::rydberg::dsp {

/*!
 * Subtracts a line that lasts the whole step from a spectrum and from its own beam, with its
 * sidelobes. `place` is in bins. Returns the bins that have changed.
 *
 * In each replica the line is the window times a parabola in time, which takes up its drift and a
 * moving signature. That costs another emitter nearby far less than a null along the beam would.
 */
bin_range subtract_line(folded_spectrum& spectrum,
                        beam& line,
                        double place,
                        transform_cache<complex_fft>& transforms);

} // namespace gr::rydberg::dsp
