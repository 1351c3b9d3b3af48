// SPDX-License-Identifier: GPL-3.0-or-later
#include "model.h"

#include <set>

namespace gr::rydberg::virtual_x410 {

const std::vector<model>& models()
{
    static const std::vector<model> all{
        { "x410",
          { { "X4_200", { 245.76e6, 250e6 }, true, true },
            { "UC_200", { 245.76e6, 250e6 }, true, true },
            { "X4_400", { 491.52e6, 500e6 }, false, true },
            { "CG_400", { 491.52e6, 500e6 }, false, false } },
          { "A", "B" },
          2,
          { 1e6, 8e9 },
          400e6,
          { { 0.0, 60.0, 1 }, { "TX/RX0", "CAL_LOOPBACK" } },
          { { 0.0, 60.0, 1 }, { "RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION" } },
          262144 },
        { "x440",
          { { "X4_200", { 245.76e6, 250e6 }, true, false },
            { "X4_400", { 368.64e6, 307.2e6, 400e6, 500e6 }, false, true } },
          { "A", "B" },
          4,
          { 1e6, 4e9 },
          1.6e9,
          { { 0.0, 0.0 }, { "TX/RX0", "CAL_LOOPBACK" } },
          { { 0.0, 0.0 }, { "RX1", "TX/RX0", "CAL_LOOPBACK", "TERM" } },
          262144 },
        // With two UBX-160 daughterboards
        { "x310",
          { { "HG", { 200e6, 184.32e6 }, true, true } },
          { "A", "B" },
          1,
          { 10e6, 6e9 },
          160e6,
          { { 0.0, 31.5, 0.5 }, { "TX/RX", "CAL" } },
          { { 0.0, 31.5, 0.5 }, { "RX2", "TX/RX", "CAL" } },
          524288 },
        // Its buffer is taken to be the 16 frames that UHD keeps for USB.
        { "b210",
          { { "default", { 16e6 }, true, false } },
          { "A" },
          2,
          { 50e6, 6e9 },
          56e6,
          { { 0.0, 89.75, 0.25 }, { "TX/RX" } },
          { { 0.0, 76.0, 1 }, { "RX2", "TX/RX" } },
          16 * 8176,
          61.44e6 },
    };
    return all;
}

std::vector<double> rates_from(double clock, bool converts_rate)
{
    std::set<double> found{ clock };
    for (int ratio = 1; ratio <= 255 && converts_rate; ++ratio) {
        for (const int halving : { 1, 2, 4 }) {
            found.insert(clock / (ratio * halving));
        }
    }
    return { found.begin(), found.end() };
}

} // namespace gr::rydberg::virtual_x410
