// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * The mean power of a spectrum's noise, at each of its first `count` bins.
 *
 * Bins below `lowest` are not looked at. A hump narrower than `widest` bins is taken for a signal,
 * and a slope, as of 1/f noise, is followed. No level is over 90 dB under the strongest bin.
 */
std::vector<float> noise_floor(const cfloat* spectrum, index count, index lowest, index widest);

} // namespace gr::rydberg::dsp
