// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"
#include <uhd/property_tree.hpp>

namespace gr::rydberg::virtual_x410 {

constexpr const char* serial_number = "VIRTUAL";

//! The tree through which UHD's multi_usrp reads and sets a board.
uhd::property_tree::sptr make_properties(const std::shared_ptr<board>& radio);

} // namespace gr::rydberg::virtual_x410
