// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signature_tracker.h"

namespace gr::rydberg::dsp {

//! How the gains go on after a deep fade.
struct fade_crossing {
    index block;
    cfloat rotation; //!< what the gains from that block on must be multiplied by
    float doubt;     //!< the chance that this is wrong
};

//! The blocks around each deep minimum of the smoothed power, among the first `blocks`.
std::vector<sample_window>
find_fades(const std::vector<float>& power, index blocks, index half_width);

/*!
 * Decides how the gains go on after each fade.
 *
 * Gains that pass through zero come out with the other sign, and the data cannot tell that from
 * gains that turn back. But gains move smoothly. So a straight line is fitted across the fade, with
 * each symmetric rotation of its later part.
 *
 * `gains` are measured ones by block, with noise of variance 1. A line spans `half_width` blocks to
 * each side.
 */
std::vector<fade_crossing> cross_fades(std::vector<plane_vector> gains,
                                       const std::vector<sample_window>& fades,
                                       index half_width,
                                       int symmetry);

} // namespace gr::rydberg::dsp
