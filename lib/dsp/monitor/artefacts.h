// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "folded_spectrum.h"

namespace gr::rydberg::dsp {

/*!
 * Whether a set is no emitter: nothing at all, a mirror image, a comb line or its alias, or what
 * one of the sets that were taken out before it has left. Times are from the step's clean start.
 */
bool is_artefact(const folded_spectrum& spectrum,
                 const replica_set_report& set,
                 const std::vector<replica_set_report>& taken);

} // namespace gr::rydberg::dsp
