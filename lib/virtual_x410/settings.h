// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/comb.h"
#include "model.h"
#include <uhd/types/device_addr.hpp>
#include <optional>
#include <string>
#include <vector>

namespace gr::rydberg::virtual_x410 {

using dsp::cfloat;
using dsp::index;

constexpr index packet = 1996;     //!< the samples in an X410's jumbo frame
constexpr double sample_bytes = 4; //!< on the wire

enum class pacing {
    unpaced, //!< as fast as the host goes
    patient, //!< in real time, but waiting for a host that falls behind
    paced,   //!< in real time, whatever the host does
};

//! The device arguments, which docs/virtual-x410.md explains. Times are in seconds.
struct settings {
    //! Throws uhd::value_error for an argument that cannot be used.
    explicit settings(const uhd::device_addr_t& args);

    //! How far a transmitter at this rate may get ahead of the clock, without the DRAM.
    double transmit_buffer(double rate) const;

    //! How far a receiver at this rate may fall behind it.
    double receive_buffer(double rate) const;

    model radio;
    image fpga;
    std::string name;
    double master_clock;
    bool automatic_clock;
    std::string clock_source;
    bool has_reference; //!< whether one is plugged in
    pacing pace;
    std::optional<double> buffer;
    bool catches_up; //!< whether late packets are dropped faster than they would play
    double loss;     //!< in dB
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
    bool has_cell;
    dsp::comb fmlo{}; //!< of a generator at the cell. With no rate there is none.
    double fmlo_center;
};

} // namespace gr::rydberg::virtual_x410
