// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rydberg/api.h>
#include <cstdint>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief Pseudo-random preamble bits; by default the paper's.
 *
 * Bit i is 1 where the i-th double of a Mersenne Twister is 0.5 or more, as
 * `numpy.random.RandomState(seed).random_sample(bits)` draws them.
 */
RYDBERG_API std::vector<int> make_preamble(int bits = 260, std::uint32_t seed = 12345);

} // namespace gr::rydberg
