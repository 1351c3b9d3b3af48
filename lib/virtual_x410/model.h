// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/ranges.hpp>
#include <string>
#include <vector>

namespace gr::rydberg::virtual_x410 {

//! What an FPGA image decides.
struct image {
    std::string name;
    std::vector<double> clocks; //!< the master clocks, the default first
    bool converts_rate;
    bool has_dram;
};

//! One direction of a model's channels.
struct side {
    uhd::meta_range_t gains;
    std::vector<std::string> antennas; //!< the default first
};

//! A model of USRP, from UHD's manual and source.
struct model {
    std::string product;
    std::vector<image> images; //!< the default first
    std::vector<std::string> slots;
    std::size_t channels_per_slot;
    uhd::meta_range_t frequencies;
    double bandwidth;
    side tx;
    side rx;
    double buffer_bytes; //!< before each transmit channel

    //! Above 0, the master clock follows the sample rate up to this, as a B210's does.
    double highest_automatic_clock = 0;

    std::size_t channels() const { return slots.size() * channels_per_slot; }
};

//! The X410 first.
const std::vector<model>& models();

//! The sample rates that a master clock gives, from the lowest.
std::vector<double> rates_from(double clock, bool converts_rate);

} // namespace gr::rydberg::virtual_x410
