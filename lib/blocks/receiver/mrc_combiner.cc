// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/mrc_combiner.h>

#include "dsp/array/combiner.h"
#include "dsp/core/checks.h"
#include <gnuradio/io_signature.h>
#include <atomic>
#include <optional>

namespace gr::rydberg {

namespace {

class mrc_combiner_impl : public mrc_combiner
{
public:
    mrc_combiner_impl(int vlen, const std::string& weighting, int replicas)
        : gr::sync_block("mrc_combiner",
                         gr::io_signature::make(1, 1, vlen * static_cast<int>(sizeof(gr_complex))),
                         gr::io_signature::makev(0, 2, { sizeof(float), sizeof(gr_complex) })),
          d_vlen(vlen),
          d_weighting(dsp::weighting_named(weighting)),
          d_replicas(checked(replicas))
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_port);
    }

    void set_weighting(const std::string& weighting) override
    {
        d_weighting = dsp::weighting_named(weighting);
    }
    void set_replicas(int replicas) override { d_replicas = checked(replicas); }

    bool start() override
    {
        d_combiner.reset(); // a restart empties the buffer that held the rest of a frame
        return gr::sync_block::start();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, noutput_items, d_key);
        auto tag = tags.begin();
        const auto* row = static_cast<const gr_complex*>(input_items[0]);
        for (int i = 0; i < noutput_items; ++i, row += d_vlen) {
            for (; tag != tags.end() && tag->offset == nitems_read(0) + i; ++tag) {
                begin_frame(*tag, output_items.size());
            }
            const gr_complex symbol = d_combiner ? d_combiner->symbol(row) : 0.0F;
            const float llr = d_combiner ? d_combiner->llr(symbol) : 0.0F;
            if (!output_items.empty()) {
                static_cast<float*>(output_items[0])[i] = llr;
            }
            if (output_items.size() > 1) {
                static_cast<gr_complex*>(output_items[1])[i] = symbol;
            }
            collect(llr);
        }
        return noutput_items;
    }

private:
    static int checked(int replicas)
    {
        dsp::require(replicas >= 0, "replicas must be 1 or more, or 0 for all, not ", replicas);
        return replicas;
    }

    void begin_frame(const gr::tag_t& tag, std::size_t outputs)
    {
        d_combiner.reset();
        d_llrs.clear();
        const auto field = [&](const char* key) {
            return pmt::is_dict(tag.value) ? pmt::dict_ref(tag.value, pmt::mp(key), pmt::PMT_NIL)
                                           : pmt::PMT_NIL;
        };
        const pmt::pmt_t snr = field("snr");
        const pmt::pmt_t bits = field("payload_bits");
        if (!pmt::is_f32vector(snr) || pmt::length(snr) > d_vlen || !pmt::is_integer(bits) ||
            pmt::to_long(bits) < 1) {
            d_logger->error(
                "skipping a frame: its tag needs payload_bits, and an snr of at most {} floats",
                d_vlen);
            return;
        }
        d_combiner.emplace(pmt::f32vector_elements(snr), d_weighting, d_replicas);
        d_payload_bits = pmt::to_long(bits);
        d_facts =
            pmt::dict_add(tag.value, pmt::mp("combined_snr"), pmt::from_double(d_combiner->snr()));
        d_facts = pmt::dict_add(d_facts, pmt::mp("combined_replicas"),
                                pmt::from_long(d_combiner->replicas()));
        for (unsigned port = 0; port < outputs; ++port) {
            add_item_tag(port, nitems_written(port) + (tag.offset - nitems_read(0)), d_key, d_facts,
                         alias_pmt());
        }
    }

    void collect(float llr)
    {
        if (!d_combiner) {
            return;
        }
        d_llrs.push_back(llr);
        if (d_llrs.size() == d_payload_bits) {
            message_port_pub(d_port,
                             pmt::cons(d_facts, pmt::init_f32vector(d_llrs.size(), d_llrs)));
            d_combiner.reset();
        }
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    const pmt::pmt_t d_key = pmt::mp("frame");
    std::size_t d_vlen;
    std::atomic<dsp::weighting> d_weighting;
    std::atomic<int> d_replicas;
    std::optional<dsp::combiner> d_combiner; //!< empty between frames
    pmt::pmt_t d_facts;
    std::size_t d_payload_bits = 0;
    std::vector<float> d_llrs;
};

} // namespace

mrc_combiner::sptr mrc_combiner::make(int vlen, const std::string& weighting, int replicas)
{
    dsp::require_within("vlen", vlen, 1, dsp::max_streams);
    return gnuradio::make_block_sptr<mrc_combiner_impl>(vlen, weighting, replicas);
}

} // namespace gr::rydberg
