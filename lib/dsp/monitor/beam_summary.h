// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"

namespace gr::rydberg::dsp {

//! Measures the emitter in a beam. Its times are from the step's clean start.
replica_set_report summarise(const folded_spectrum& spectrum,
                             const beam& emitter,
                             transform_cache<complex_ifft>& transforms);

} // namespace gr::rydberg::dsp
