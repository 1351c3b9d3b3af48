// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "factor_analysis.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * The covariance of the emitters that share a wanted one's IFs, or nothing if the model cannot tell
 * them from it, or if nulling them would do harm.
 *
 * At any exact deviation, the wanted emitter's signature is a real combination of the two columns
 * of `plane`, since its two pulses are equally strong. Replica m is lines[m] comb lines from the
 * first, so the FMLO's unknown phase φ multiplies its row by exp(j·lines[m]·φ). As in MUSIC, φ is
 * where that plane comes closest to the signals' subspace.
 */
std::optional<cmatrix>
other_emitters(const factor_model& heard, const cmatrix& plane, const std::vector<double>& lines);

} // namespace gr::rydberg::dsp
