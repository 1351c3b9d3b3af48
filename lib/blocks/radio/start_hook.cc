// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_blocks.h"
#include <gnuradio/io_signature.h>

namespace gr::rydberg {

namespace {

class start_hook_impl : public start_hook
{
public:
    explicit start_hook_impl(std::function<void()> call)
        : gr::block("start_hook", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_call(std::move(call))
    {
        message_port_register_in(pmt::mp("in"));
        set_msg_handler(pmt::mp("in"), [](const pmt::pmt_t& /*message*/) {});
    }

    // start() would be too late: it runs beside the other blocks'.
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        d_call();
        return true;
    }

private:
    std::function<void()> d_call;
};

} // namespace

start_hook::sptr start_hook::make(std::function<void()> call)
{
    return gnuradio::make_block_sptr<start_hook_impl>(std::move(call));
}

} // namespace gr::rydberg
