// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/gap.h"
#include "radio_blocks.h"
#include <gnuradio/io_signature.h>
#include <atomic>
#include <cmath>
#include <mutex>

namespace gr::rydberg {

namespace {

class underflow_monitor_impl : public underflow_monitor
{
public:
    underflow_monitor_impl()
        : gr::block(
              "underflow_monitor", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
    {
        message_port_register_in(pmt::mp("async_msgs"));
        message_port_register_out(d_port);
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            if (pmt::is_pair(message) && pmt::is_dict(pmt::cdr(message))) {
                handle(pmt::cdr(message));
            }
        });
    }

    void set_origin(double origin) override { d_origin = origin; }

    bool start() override
    {
        d_gap.reset();
        return gr::block::start();
    }

    std::int64_t underflows() const override { return d_underflows; }
    bool started_late() const override { return d_started_late; }

private:
    void handle(const pmt::pmt_t& event)
    {
        const pmt::pmt_t codes = pmt::dict_ref(event, pmt::mp("event_code"), pmt::PMT_NIL);
        const pmt::pmt_t stamp = pmt::dict_ref(event, pmt::mp("time_spec"), pmt::PMT_NIL);
        const auto has = [&](const char* code) { return pmt::list_has(codes, pmt::mp(code)); };
        const bool late = has("time_error");
        if (!late && !has("underflow") && !has("underflow_in_packet") && !has("seq_error") &&
            !has("seq_error_in_burst")) {
            return;
        }
        if (!pmt::is_pair(stamp)) { // a lost packet has no time to mark
            d_underflows += late ? 0 : 1;
            return;
        }
        const double time = pmt::to_double(pmt::car(stamp)) + pmt::to_double(pmt::cdr(stamp));
        if (d_gap && time <= d_gap->time + d_gap->duration) {
            return; // the same loss, on another channel or of the next packet
        }
        if (!late) {
            d_gap = gap{ "underflow", time, 0 };
            ++d_underflows;
        } else if (!d_gap) {
            d_gap = gap{ "late start", std::fmin(d_origin, time), 0 };
            d_started_late = true;
        }
        d_gap->duration = time - d_gap->time + recovery;
        message_port_pub(d_port, d_gap->to_pmt());
    }

    //! A radio does not report when it resumes. That is assumed this many s after its last report.
    static constexpr double recovery = 5e-3;

    const pmt::pmt_t d_port = pmt::mp("gaps");
    std::optional<gap> d_gap;
    double d_origin = NAN;
    std::atomic<std::int64_t> d_underflows = 0;
    std::atomic<bool> d_started_late = false;
};

} // namespace

underflow_monitor::sptr underflow_monitor::make()
{
    // A usrp_sink posts for as long as it exists, and aborts the process if its reader is gone.
    static auto& kept = *new std::vector<sptr>;
    static std::mutex guard;
    const std::scoped_lock lock(guard);
    return kept.emplace_back(gnuradio::make_block_sptr<underflow_monitor_impl>());
}

} // namespace gr::rydberg
