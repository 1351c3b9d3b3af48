// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * How many of the `count` samples from `start` on go on as the `known` ones before it do.
 *
 * A linear predictor is fitted to the known ones, and Page's cumulative sum finds where its error
 * rises. That is as sharp as the lines in the signal are strong. With a `direction` of −1 it runs
 * backwards. There is no result if the error does not rise.
 */
std::optional<index> steady_samples(const float* start, index direction, index known, index count);

} // namespace gr::rydberg::dsp
