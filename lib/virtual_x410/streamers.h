// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"
#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/version.hpp>

// From 4.8 on, a streamer must take actions for the RFNoC blocks behind it.
#define RYDBERG_UHD_POSTS_ACTIONS (UHD_VERSION >= 4080000)

namespace gr::rydberg::virtual_x410 {

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<board>& radio,
                                        const uhd::stream_args_t& args);

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<board>& radio,
                                        const uhd::stream_args_t& args);

//! The channels of a stream, if it can be had.
inline std::vector<std::size_t> checked_channels(const model& radio, const uhd::stream_args_t& args)
{
    if (args.cpu_format != "fc32" && args.cpu_format != "sc16") {
        throw uhd::value_error("the virtual X410 streams fc32 or sc16, not " + args.cpu_format);
    }
    for (const std::size_t channel : args.channels) {
        if (channel >= radio.channels()) {
            throw uhd::index_error("channel " + std::to_string(channel) + " out of range");
        }
    }
    return args.channels.empty() ? std::vector<std::size_t>{ 0 } : args.channels;
}

//! The most samples moved at once: few enough that two streams never wait for each other.
inline index chunk_at(double rate, index longest)
{
    return std::min(longest, dsp::floor_index(board::filter_half_width * rate));
}

} // namespace gr::rydberg::virtual_x410
