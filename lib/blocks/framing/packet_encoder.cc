// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include "dsp/framing/packet_code.h"
#include "packet_blocks.h"
#include <deque>

namespace gr::rydberg {

namespace {

class packet_encoder_impl : public packet_encoder
{
public:
    packet_encoder_impl(int carriers, int payload_bits, bool convolutional, std::int64_t packets)
        : gr::sync_block(
              "packet_encoder", gr::io_signature::make(0, 0, 0), streams<std::uint8_t>(carriers)),
          d_code(payload_bits, convolutional),
          d_wanted(packets),
          d_payloads(carriers)
    {
        // Whatever waits in a buffer is idle packets ahead of the next real one.
        set_max_output_buffer(4096);
        message_port_register_in(pmt::mp("packets"));
        set_msg_handler(pmt::mp("packets"), [this](const pmt::pmt_t& message) { take(message); });
        // The scheduler tells here that the sender has ended, perhaps ahead of its last packets.
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t& /*done*/) {
            while (const pmt::pmt_t message = delete_head_nowait(pmt::mp("packets"))) {
                take(message);
            }
            d_sender_ended = true;
        });
    }

    bool start() override
    {
        d_sender_ended = false;
        // A restart empties the buffers, and the modulators then begin a frame.
        d_place = d_place < dsp::length(d_payloads[0]) ? 0 : d_place;
        return gr::sync_block::start();
    }

    std::int64_t capacity() const override { return d_code.capacity(); }
    void send(const dsp::bytes& data) override { queue(data); }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        if (d_place == dsp::length(d_payloads[0]) && !next_frames()) {
            return WORK_DONE;
        }
        const dsp::index count =
            std::min<dsp::index>(noutput_items, dsp::length(d_payloads[0]) - d_place);
        for (std::size_t carrier = 0; carrier < d_payloads.size(); ++carrier) {
            std::copy_n(&d_payloads[carrier][d_place], count,
                        static_cast<std::uint8_t*>(output_items[carrier]));
        }
        d_place += count;
        return static_cast<int>(count);
    }

private:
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

    bool is_done() const
    {
        const bool no_more = d_sender_ended || (d_wanted > 0 && d_sent + d_refused >= d_wanted);
        return (d_wanted > 0 && d_sent == d_wanted) || (no_more && d_waiting.empty());
    }

    void queue(const dsp::bytes& data)
    {
        dsp::require(dsp::length(data) <= d_code.capacity(), "a packet holds ", d_code.capacity(),
                     " bytes, not ", data.size(), "; split it, or raise link.payload_bits");
        const std::scoped_lock lock(d_mutex);
        d_waiting.push_back(data);
    }

    bool next_frames()
    {
        const std::scoped_lock lock(d_mutex);
        if (is_done()) {
            return false;
        }
        for (dsp::index carrier = 0; carrier < dsp::length(d_payloads); ++carrier) {
            dsp::packet next{ static_cast<std::uint32_t>(d_sent),
                              {},
                              d_waiting.empty() || is_done() };
            if (!next.idle) {
                next.data = std::move(d_waiting.front());
                d_waiting.pop_front();
                ++d_sent;
            }
            d_payloads[carrier] = d_code.encode(next, carrier);
        }
        d_place = 0;
        return true;
    }

    dsp::packet_code d_code;
    std::int64_t d_wanted;
    std::vector<dsp::bytes> d_payloads;
    dsp::index d_place = 0;
    std::mutex d_mutex;
    std::deque<dsp::bytes> d_waiting;
    std::int64_t d_sent = 0;
    std::int64_t d_refused = 0;
    bool d_sender_ended = false;
};

} // namespace

packet_encoder::sptr
packet_encoder::make(int carriers, int payload_bits, bool convolutional, std::int64_t packets)
{
    dsp::require_within("carriers", carriers, 1, dsp::max_streams);
    return gnuradio::make_block_sptr<packet_encoder_impl>(carriers, payload_bits, convolutional,
                                                          packets);
}

} // namespace gr::rydberg
