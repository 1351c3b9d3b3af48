// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_block.h"
#include "dsp/framing/packet_code.h"
#include "packet_blocks.h"
#include "packet_ledger.h"
#include <atomic>

namespace gr::rydberg {

namespace {

// It takes the stream, not the frame messages, which the scheduler may drop when a run ends.
class packet_decoder_impl : public packet_decoder
{
public:
    packet_decoder_impl(int payload_bits, bool convolutional)
        : gr::sync_block("packet_decoder", streams<float>(1), gr::io_signature::make(0, 0, 0)),
          d_code(payload_bits, convolutional),
          d_payload_bits(payload_bits)
    {
        message_port_register_out(pmt::mp("packets"));
        message_port_register_out(pmt::mp("damaged"));
    }

    std::int64_t delivered() const override { return d_delivered; }
    std::int64_t damaged() const override { return d_damaged; }
    std::int64_t lost() const override { return d_lost; }

    bool start() override
    {
        d_facts = pmt::PMT_NIL; // a restart empties the buffer that held the rest of a frame
        return gr::sync_block::start();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, noutput_items, pmt::mp("frame"));
        auto tag = tags.begin();
        for (int i = 0; i < noutput_items; ++i) {
            for (; tag != tags.end() && tag->offset == nitems_read(0) + i; ++tag) {
                d_facts = tag->value;
                d_llrs.clear();
            }
            if (!pmt::is_null(d_facts)) {
                d_llrs.push_back(static_cast<const float*>(input_items[0])[i]);
                if (d_llrs.size() == d_payload_bits) {
                    publish(std::exchange(d_facts, pmt::PMT_NIL));
                }
            }
        }
        return noutput_items;
    }

private:
    void publish(const pmt::pmt_t& frame)
    {
        pmt::pmt_t facts = pmt::make_dict();
        for (const char* key : { "combined_snr", "time", "carrier" }) {
            facts = pmt::dict_add(facts, pmt::mp(key),
                                  pmt::dict_ref(frame, pmt::mp(key), pmt::from_long(0)));
        }
        const long carrier = pmt::to_long(pmt::dict_ref(facts, pmt::mp("carrier"), pmt::PMT_NIL));
        const auto found = d_code.decode(d_llrs.data(), carrier);
        const bool is_new = found && d_ledger.admit(*found, carrier);
        d_lost = d_ledger.lost();
        if (!found) {
            ++d_damaged;
            message_port_pub(pmt::mp("damaged"), facts);
        } else if (is_new) {
            ++d_delivered;
            facts = pmt::dict_add(facts, pmt::mp("sequence"),
                                  pmt::from_long(found->sequence & ~packet_retry_bit));
            message_port_pub(pmt::mp("packets"),
                             pmt::cons(facts, pmt::init_u8vector(found->data.size(), found->data)));
        }
    }

    dsp::packet_code d_code;
    packet_ledger d_ledger;
    std::size_t d_payload_bits;
    pmt::pmt_t d_facts = pmt::PMT_NIL; //!< nil between frames
    std::vector<float> d_llrs;
    std::atomic<std::int64_t> d_delivered = 0;
    std::atomic<std::int64_t> d_damaged = 0;
    std::atomic<std::int64_t> d_lost = 0;
};

} // namespace

packet_decoder::sptr packet_decoder::make(int payload_bits, bool convolutional)
{
    return gnuradio::make_block_sptr<packet_decoder_impl>(payload_bits, convolutional);
}

} // namespace gr::rydberg
