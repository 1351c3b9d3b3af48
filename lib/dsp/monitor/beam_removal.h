// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"

namespace gr::rydberg::dsp {

/*!
 * Takes an emitter out of a spectrum, and raises the noise by what it may have left.
 *
 * A steady line is subtracted, and what else fills its extent is nulled along its signature. It may
 * leave what a moving signature puts beside the beam, its sidelobes beyond its extent, and its
 * aliases. Returns the bins that have changed.
 */
std::vector<bin_range> remove_beam(folded_spectrum& spectrum,
                                   beam emitter,
                                   const replica_set_report& measured,
                                   const step_settings& settings,
                                   transform_cache<complex_fft>& transforms);

} // namespace gr::rydberg::dsp
