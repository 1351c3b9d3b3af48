// SPDX-License-Identifier: GPL-3.0-or-later
#include "gap.h"
#include "radio_blocks.h"
#include <gnuradio/io_signature.h>
#include <atomic>
#include <cmath>

namespace gr::rydberg {

namespace {

class underflow_monitor_impl : public underflow_monitor
{
public:
    explicit underflow_monitor_impl(std::function<double()> schedule)
        : gr::block("underflow_monitor",
                    gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_schedule(std::move(schedule))
    {
        message_port_register_in(pmt::mp("async_msgs"));
        message_port_register_out(d_port);
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            if (pmt::is_pair(message) && pmt::is_dict(pmt::cdr(message))) {
                handle(pmt::cdr(message));
            }
        });
    }

    // start() would be too late: it runs beside the usrp_sink's, which reads the time.
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        d_origin = d_schedule ? d_schedule() : NAN;
        d_gap.reset();
        return true;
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

    //! A radio does not say when it plays again. It is taken to, this long after its last word.
    static constexpr double recovery = 5e-3;

    const pmt::pmt_t d_port = pmt::mp("gaps");
    std::function<double()> d_schedule;
    std::optional<gap> d_gap;
    double d_origin = NAN;
    std::atomic<std::int64_t> d_underflows = 0;
    std::atomic<bool> d_started_late = false;
};

} // namespace

underflow_monitor::sptr underflow_monitor::make(std::function<double()> schedule)
{
    return gnuradio::make_block_sptr<underflow_monitor_impl>(std::move(schedule));
}

} // namespace gr::rydberg
