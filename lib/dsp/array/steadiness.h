// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array_model.h"

namespace gr::rydberg::dsp {

/*!
 * The share of the signal's power that a model of steady gains leaves out, or 0 if noise explains
 * it.
 *
 * The gains are estimated again in blocks of several lengths. If they are steady, their scatter
 * about the model's has the distribution χ².
 */
double
moving_share(const replica_rows& symbols, const soft_symbols& soft, const array_model& steady);

} // namespace gr::rydberg::dsp
