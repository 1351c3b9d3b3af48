// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <uhd/types/device_addr.hpp>
#include <string>
#include <vector>

namespace gr::rydberg::virtual_x410 {

using dsp::cfloat;
using dsp::index;

constexpr std::size_t channel_count = 4;
constexpr index packet = 1996; //!< the samples in an X410's jumbo frame

enum class pacing {
    unpaced, //!< as fast as the host goes
    patient, //!< in real time, but waiting for a host that falls behind
    paced,   //!< in real time, whatever the host does
};

//! The device arguments, which docs/virtual-x410.md explains. Times are in seconds.
struct settings {
    //! Throws uhd::value_error for an argument that cannot be used.
    explicit settings(const uhd::device_addr_t& args);

    //! The sample rates on offer, from the lowest.
    std::vector<double> rates() const;

    bool wide_image; //!< CG_400, which has no rate converters
    double master_clock;
    pacing pace;
    double buffer;
    double loss; //!< in dB
    double delay;
    double frequency_offset;
    double noise;
    std::uint64_t seed;
    std::vector<double> overflows;
    std::vector<double> underflows;
    double gap;
    double late_start;
    std::string detector;
    double detector_rate;
    double detector_center;
};

} // namespace gr::rydberg::virtual_x410
