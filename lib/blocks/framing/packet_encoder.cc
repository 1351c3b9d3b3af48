// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include "dsp/framing/packet_code.h"
#include "packet_backlog.h"
#include "packet_blocks.h"
#include <deque>
#include <optional>

namespace gr::rydberg {

namespace {

class packet_encoder_impl : public packet_encoder
{
public:
    packet_encoder_impl(int carriers,
                        int payload_bits,
                        bool convolutional,
                        std::int64_t packets,
                        double period,
                        double lead,
                        double retention)
        : gr::sync_block(
              "packet_encoder", gr::io_signature::make(0, 0, 0), streams<std::uint8_t>(carriers)),
          d_code(payload_bits, convolutional),
          d_wanted(packets),
          d_payload_bits(payload_bits),
          d_period(period),
          d_least_lead(lead),
          d_retention(retention),
          d_payloads(carriers)
    {
        message_port_register_in(pmt::mp("packets"));
        set_msg_handler(pmt::mp("packets"), [this](const pmt::pmt_t& message) { take(message); });
        // The scheduler tells here that the sender has ended, perhaps ahead of its last packets.
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t& /*done*/) {
            take_messages();
            d_sender_ended = true;
        });
    }

    // This is the last call before a restart in which the buffers are as they were left.
    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        const std::scoped_lock lock(d_mutex);
        if (all_is_out()) {
            d_under_way.clear();
        }
        return true;
    }

    // A restart empties the buffers, and the modulators then begin a frame.
    bool start() override
    {
        const std::scoped_lock lock(d_mutex);
        d_waiting.insert(d_waiting.begin(), d_under_way.begin(), d_under_way.end());
        d_under_way.clear();
        d_backlog.reset();
        d_written = d_queued_frames = 0;
        d_sender_ended = d_ended = false;
        return gr::sync_block::start();
    }

    bool stop() override
    {
        take_messages(); // so that they are counted
        return gr::sync_block::stop();
    }

    std::int64_t capacity() const override { return d_code.capacity(); }
    void send(const dsp::bytes& data) override { queue(data); }

    std::int64_t sent() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_accepted - unsent();
    }

    std::int64_t waiting() const override
    {
        const std::scoped_lock lock(d_mutex);
        return unsent();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        wait_for_room();
        const dsp::index place = d_written % d_payload_bits;
        if (place == 0 && !next_frames()) {
            return WORK_DONE;
        }
        const auto count = std::min<dsp::index>(
            { noutput_items, d_payload_bits - place, dsp::ceil_index(d_lead * bit_rate() / 2) });
        for (std::size_t carrier = 0; carrier < d_payloads.size(); ++carrier) {
            std::copy_n(&d_payloads[carrier][place], count,
                        static_cast<std::uint8_t*>(output_items[carrier]));
        }
        d_written += count;
        return static_cast<int>(count);
    }

private:
    //! A block that takes in all that waits for it hides that: up to a lead and a half.
    static constexpr double hidden_leads = 3;

    struct entry {
        std::int64_t number;
        dsp::bytes data;
        dsp::index end = 0; //!< where its frame ends in the output, once it has had one
    };

    double bit_rate() const { return static_cast<double>(d_payload_bits) / d_period; }

    void take(const pmt::pmt_t& message)
    {
        try {
            dsp::require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                         "a packet must be a PDU of bytes");
            queue(pmt::u8vector_elements(pmt::cdr(message)));
        } catch (const std::invalid_argument& error) {
            d_logger->error("not sent: {}", error.what());
            ++d_refused;
        }
    }

    void take_messages()
    {
        while (const pmt::pmt_t message = delete_head_nowait(pmt::mp("packets"))) {
            take(message);
        }
    }

    void queue(const dsp::bytes& data)
    {
        dsp::require(dsp::length(data) <= d_code.capacity(), "a packet holds ", d_code.capacity(),
                     " bytes, not ", data.size(), "; split it, or raise link.payload_bits");
        const std::scoped_lock lock(d_mutex);
        d_waiting.push_back({ d_accepted++, data });
    }

    bool all_is_out() const { return d_ended && d_backlog && d_backlog->has_ended(); }

    std::int64_t unsent() const
    {
        return dsp::length(d_waiting) + (all_is_out() ? 0 : dsp::length(d_under_way));
    }

    //! Looks at the buffers, and lets go of the packets that are beyond them.
    bool has_room()
    {
        const std::scoped_lock lock(d_mutex);
        if (!d_backlog) {
            // A real-time block can be busy with what it has taken in, and the computer stall it.
            d_backlog.emplace(*this, bit_rate(), 2 * std::max(d_least_lead, d_period) + 0.5);
        }
        // In a long queue, to hold back would only slow a flowgraph that has no pacing. But the
        // queue's first packets must be through before a Throttle gets long pieces to sleep on.
        d_lead = d_queued_frames >= 3 ? std::max(d_least_lead, d_period) : d_least_lead;
        d_longest_lead = d_under_way.empty() ? d_lead : std::max(d_longest_lead, d_lead);
        const auto backlog = d_backlog->measure();
        const double doubt = backlog.all + hidden_leads * d_longest_lead + d_retention;
        const double safe = static_cast<double>(d_written) - doubt * bit_rate();
        while (!d_under_way.empty() && static_cast<double>(d_under_way.front().end) <= safe) {
            d_under_way.pop_front();
        }
        return backlog.draining < d_lead;
    }

    // Nothing signals that a buffer further down has drained. The pauses grow, since a flowgraph
    // with no pacing makes room within microseconds.
    void wait_for_room()
    {
        const double longest = std::min(d_least_lead / 16, 0.01);
        for (double pause = 1e-4; !has_room(); pause = std::min(1.5 * pause, longest)) {
            // Unlike the standard one, this sleep ends when the flowgraph is stopped.
            boost::this_thread::sleep(boost::posix_time::microseconds(std::lround(1e6 * pause)));
        }
        take_messages();
    }

    bool has_packet() const
    {
        return !d_waiting.empty() && (d_wanted == 0 || d_waiting.front().number < d_wanted);
    }

    dsp::packet next_packet()
    {
        const auto field = [](std::int64_t number) {
            return static_cast<std::uint32_t>(number % packet_retry_bit);
        };
        if (!has_packet()) {
            return { field(d_begun), {}, true };
        }
        entry& next = d_under_way.emplace_back(std::move(d_waiting.front()));
        d_waiting.pop_front();
        const std::uint32_t retry = next.number < d_begun ? packet_retry_bit : 0;
        next.end = d_written + d_payload_bits;
        d_begun = std::max(d_begun, next.number + 1);
        return { field(next.number) | retry, next.data, false };
    }

    bool next_frames()
    {
        const std::scoped_lock lock(d_mutex);
        const bool no_more = d_sender_ended || (d_wanted > 0 && d_begun + d_refused >= d_wanted);
        d_ended = no_more && !has_packet();
        for (dsp::index carrier = 0; !d_ended && carrier < dsp::length(d_payloads); ++carrier) {
            d_payloads[carrier] = d_code.encode(next_packet(), carrier);
        }
        d_queued_frames = d_waiting.size() >= d_payloads.size() ? d_queued_frames + 1 : 0;
        return !d_ended;
    }

    dsp::packet_code d_code;
    std::int64_t d_wanted;
    dsp::index d_payload_bits;
    double d_period;
    double d_least_lead;
    double d_retention;
    std::vector<dsp::bytes> d_payloads;
    double d_lead = 0;
    double d_longest_lead = 0;      //!< since a packet has been under way
    dsp::index d_queued_frames = 0; //!< those in a row that have left the next one full too
    dsp::index d_written = 0;       //!< to each output, since the last start
    std::int64_t d_begun = 0;       //!< the packets that have been in a frame
    std::int64_t d_refused = 0;
    bool d_sender_ended = false;

    mutable std::mutex d_mutex; //!< guards what follows
    std::deque<entry> d_waiting;
    std::deque<entry> d_under_way;
    std::optional<packet_backlog> d_backlog;
    std::int64_t d_accepted = 0;
    bool d_ended = false;
};

} // namespace

packet_encoder::sptr packet_encoder::make(int carriers,
                                          int payload_bits,
                                          bool convolutional,
                                          std::int64_t packets,
                                          double period,
                                          double lead,
                                          double retention)
{
    dsp::require_within("carriers", carriers, 1, dsp::max_streams);
    dsp::require_positive("period", period);
    dsp::require_positive("lead", lead);
    dsp::require_non_negative("retention", retention);
    return gnuradio::make_block_sptr<packet_encoder_impl>(carriers, payload_bits, convolutional,
                                                          packets, period, lead, retention);
}

} // namespace gr::rydberg
