// SPDX-License-Identifier: GPL-3.0-or-later
#include "claim.h"
#include "properties.h"
#include "streamers.h"
#include <uhd/device.hpp>
#include <uhd/utils/static.hpp>
#include <filesystem>
#include <fstream>

namespace gr::rydberg::virtual_x410 {

namespace {

class device : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& args)
        : d_board(std::make_shared<board>(settings(args))), d_claim(claim::of(d_board->given.name))
    {
        const std::string& record = d_board->given.detector;
        if (!record.empty() &&
            !(std::filesystem::is_regular_file(record) && std::ifstream(record))) {
            throw uhd::value_error("detector: cannot read the file '" + record + "'");
        }
        _type = USRP;
        _tree = make_properties(d_board);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_rx_streamer(d_board, args);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_tx_streamer(d_board, args);
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_board->next_event(event, timeout);
    }

private:
    std::shared_ptr<board> d_board;
    std::shared_ptr<claim> d_claim;
};

//! It is found only by its type, so it can never stand in for a real radio unasked.
//! UHD shares a device among those who get the same address, and so give the same arguments.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "virtual_x410" ||
        hint.get("serial", serial_number) != serial_number) {
        return {};
    }
    uhd::device_addr_t found = hint;
    found["product"] = hint.get("product", "x410");
    for (const model& known : models()) {
        if (known.product == found["product"]) {
            found["fpga"] = hint.get("fpga", known.images.front().name);
        }
    }
    found["serial"] = serial_number;
    return { found };
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_x410)
{
    uhd::device::register_device(
        find, [](const uhd::device_addr_t& args) { return std::make_shared<device>(args); },
        uhd::device::USRP);
}

} // namespace gr::rydberg::virtual_x410
