// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_blocks.h"
#include <gnuradio/io_signature.h>
#include <atomic>
#include <deque>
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
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            if (pmt::is_pair(message) && pmt::is_dict(pmt::cdr(message))) {
                handle(pmt::cdr(message));
            }
        });
    }

    bool start() override
    {
        const std::scoped_lock lock(d_mutex);
        d_events.clear();
        return gr::block::start();
    }

    std::optional<event> first_since(double time) override
    {
        const std::scoped_lock lock(d_mutex);
        while (!d_events.empty()) {
            const event first = d_events.front();
            d_events.pop_front();
            if (first.time.value_or(time) >= time) {
                return first;
            }
        }
        return std::nullopt;
    }

    std::int64_t underflows() const override { return d_underflows; }

private:
    void handle(const pmt::pmt_t& facts)
    {
        const pmt::pmt_t codes = pmt::dict_ref(facts, pmt::mp("event_code"), pmt::PMT_NIL);
        const pmt::pmt_t stamp = pmt::dict_ref(facts, pmt::mp("time_spec"), pmt::PMT_NIL);
        const auto has = [&](const char* code) { return pmt::list_has(codes, pmt::mp(code)); };
        const bool late = has("time_error");
        if (!late && !has("underflow") && !has("underflow_in_packet") && !has("seq_error") &&
            !has("seq_error_in_burst")) {
            return;
        }
        event found{ late, std::nullopt };
        if (pmt::is_pair(stamp)) {
            found.time = pmt::to_double(pmt::car(stamp)) + pmt::to_double(pmt::cdr(stamp));
        }
        d_underflows += late ? 0 : 1;
        constexpr std::size_t most = 1 << 16; // nobody need be asking
        const std::scoped_lock lock(d_mutex);
        if (d_events.size() < most) {
            d_events.push_back(found);
        }
    }

    std::mutex d_mutex;
    std::deque<event> d_events;
    std::atomic<std::int64_t> d_underflows = 0;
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
