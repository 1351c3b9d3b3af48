// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamformer.h"

namespace gr::rydberg::dsp {

/*!
 * Takes an emitter out of a spectrum, and raises the noise by what it may have left.
 *
 * That is the part that a moving signature puts beside the beam, its sidelobes beyond its extent,
 * and its aliases. Returns the bins that have changed.
 */
std::vector<bin_range> remove_beam(folded_spectrum& spectrum,
                                   const beam& emitter,
                                   const replica_set_report& measured,
                                   const step_settings& settings);

} // namespace gr::rydberg::dsp
