// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::rydberg::dsp {

/*!
 * A threshold on a sum of n exponential variables of mean 1: n + sigmas·sqrt(n) + tail.
 *
 * The sum has the distribution Gamma(n), of mean n and variance n. `tail` allows for its skew, so
 * that the probability of exceeding the threshold hardly depends on n.
 */
struct chance_limit {
    double sigmas;
    double tail;

    double operator()(double n) const { return n + sigmas * std::sqrt(n) + tail; }
};

} // namespace gr::rydberg::dsp
