// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/preamble.h>

#include "dsp/core/checks.h"
#include <random>

namespace gr::rydberg {

std::vector<int> make_preamble(int bits, std::uint32_t seed)
{
    dsp::require_within("the preamble's bits", bits, 1, 1 << 20);
    std::mt19937 twister(seed);
    std::vector<int> preamble(bits);
    for (int& bit : preamble) {
        // A double takes two words, and the top bit of the first says if it is 0.5 or more.
        bit = static_cast<int>(twister() >> 31U);
        twister.discard(1);
    }
    return preamble;
}

} // namespace gr::rydberg
