// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"

namespace gr::rydberg::dsp {

/*!
 * Subtracts what a modulated emitter leaves beside its beam, once that has been taken out.
 *
 * Its signature moves as the deviation wanders. To first order that leaves its envelope times the
 * time, along a signature of its own. At the step's ends that would pass for a burst.
 */
void subtract_movement(folded_spectrum& spectrum,
                       const beam& emitter,
                       transform_cache<complex_fft>& transforms);

} // namespace gr::rydberg::dsp
