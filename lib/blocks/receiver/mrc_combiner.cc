// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/mrc_combiner.h>

#include "dsp/array/combiner.h"
#include "dsp/core/checks.h"
#include "dsp/framing/constellation.h"
#include <gnuradio/io_signature.h>
#include <array>
#include <atomic>
#include <optional>
#include <utility>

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
        set_fixed_rate(false); // a symbol may hold several bits
        message_port_register_out(d_port);
    }

    void set_weighting(const std::string& weighting) override
    {
        d_weighting = dsp::weighting_named(weighting);
    }
    void set_replicas(int replicas) override { d_replicas = checked(replicas); }

    bool start() override
    {
        end_frame(); // a restart empties the buffer that held the rest of it
        return gr::sync_block::start();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override { required[0] = 1; }

    //! A row is consumed only with its last LLR, so that none is left over when the input ends.
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::size_t outputs = output_items.size();
        const int available = std::min(ninput_items[0], noutput_items);
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, available, d_key);
        auto tag = tags.begin();
        std::array<int, 2> made{}; // LLRs and symbols
        int row = 0;
        for (; row < available && made[0] < noutput_items; ++made[0]) {
            for (; tag != tags.end() && tag->offset == nitems_read(0) + row; ++tag) {
                if (d_bit == 0) {
                    begin_frame(*tag, outputs, made);
                }
            }
            if (d_bit == 0) {
                const gr_complex symbol =
                    combine(static_cast<const gr_complex*>(input_items[0]) + row * d_vlen);
                if (outputs > 1) {
                    static_cast<gr_complex*>(output_items[1])[made[1]++] = symbol;
                }
            }
            if (outputs > 0) {
                static_cast<float*>(output_items[0])[made[0]] =
                    d_frame ? d_llrs[d_frame->bits + d_bit] : 0;
            }
            row += next_bit() ? 1 : 0;
        }
        consume_each(row);
        for (unsigned port = 0; port < outputs; ++port) {
            produce(static_cast<int>(port), made[port]);
        }
        return outputs > 0 ? WORK_CALLED_PRODUCE : made[0];
    }

    //! Never called: the block is a sync_block only to the programs that hold it as one.
    int work(int /*noutput_items*/,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& /*output_items*/) override
    {
        return 0;
    }

private:
    static int checked(int replicas)
    {
        dsp::require(replicas >= 0, "replicas must be 1 or more, or 0 for all, not ", replicas);
        return replicas;
    }

    struct frame {
        dsp::combiner combiner;
        dsp::constellation points;
        pmt::pmt_t facts;
        pmt::pmt_t moving;                 //!< the tag's amplitudes, if it has any
        const float* amplitudes = nullptr; //!< the next symbol's among those
        std::size_t bits = 0;              //!< that are done
        double error = 0;                  //!< Σ snr·|error vector|²
        double weight = 1e-300;            //!< Σ snr
    };

    void end_frame()
    {
        d_frame.reset();
        d_bit = 0;
    }

    //! Throws if the tag does not describe a frame.
    frame frame_of(const pmt::pmt_t& facts)
    {
        const auto field = [&](const char* key, const pmt::pmt_t& otherwise = pmt::PMT_NIL) {
            return pmt::is_dict(facts) ? pmt::dict_ref(facts, pmt::mp(key), otherwise) : otherwise;
        };
        const pmt::pmt_t snr = field("snr");
        const pmt::pmt_t bits = field("payload_bits");
        const pmt::pmt_t each = field("bits_per_symbol", pmt::from_long(1));
        dsp::require(pmt::is_f32vector(snr) && pmt::length(snr) <= d_vlen &&
                         pmt::is_integer(bits) && pmt::to_long(bits) > 0 &&
                         pmt::to_long(bits) <= max_payload_bits && pmt::is_integer(each),
                     "its tag needs payload_bits, and an snr of at most ", d_vlen, " floats");
        frame made{ { d_weighting, static_cast<dsp::index>(pmt::length(snr)), d_replicas },
                    dsp::constellation(static_cast<int>(pmt::to_long(each))),
                    pmt::dict_delete(facts, pmt::mp("amplitudes")),
                    field("amplitudes") };
        const long symbols = pmt::to_long(bits) / made.points.bits();
        dsp::require(symbols * made.points.bits() == pmt::to_long(bits),
                     "its payload_bits do not fill whole symbols");
        if (!pmt::is_null(made.moving)) {
            std::size_t size = 0;
            made.amplitudes = pmt::is_f32vector(made.moving)
                                  ? pmt::f32vector_elements(made.moving, size)
                                  : nullptr;
            dsp::require(size == symbols * d_vlen, "its amplitudes need a float for each value");
        }
        std::vector<float> rms = pmt::f32vector_elements(snr);
        const auto scale = static_cast<float>(made.points.bits());
        std::transform(rms.begin(), rms.end(), rms.begin(),
                       [=](float ratio) { return std::sqrt(scale * ratio); });
        made.combiner.set_amplitudes(rms.data());
        made.facts = pmt::dict_add(made.facts, pmt::mp("combined_snr"),
                                   pmt::from_double(made.combiner.snr() / scale));
        made.facts = pmt::dict_add(made.facts, pmt::mp("combined_replicas"),
                                   pmt::from_long(made.combiner.replicas()));
        d_llrs.resize(pmt::to_long(bits));
        return made;
    }

    void begin_frame(const gr::tag_t& tag, std::size_t outputs, const std::array<int, 2>& made)
    {
        end_frame();
        try {
            d_frame = frame_of(tag.value);
        } catch (const std::invalid_argument& error) {
            d_logger->error("skipping a frame: {}", error.what());
            return;
        }
        for (unsigned port = 0; port < outputs; ++port) {
            add_item_tag(port, nitems_written(port) + made[port], d_key, d_frame->facts,
                         alias_pmt());
        }
    }

    //! Adds the symbol's LLRs to the frame's.
    gr_complex combine(const gr_complex* row)
    {
        if (!d_frame) {
            return 0;
        }
        frame& now = *d_frame;
        if (now.amplitudes != nullptr) {
            now.combiner.set_amplitudes(now.amplitudes);
            now.amplitudes += d_vlen;
        }
        const gr_complex symbol = now.combiner.symbol(row);
        now.points.demap(symbol, now.combiner.snr(), &d_llrs[now.bits]);
        now.error += now.combiner.snr() * std::norm(symbol - now.points.nearest(symbol));
        now.weight += now.combiner.snr();
        return symbol;
    }

    //! Returns whether that was the symbol's last. After the frame's last, it sends the frame.
    bool next_bit()
    {
        if (!d_frame) {
            return true;
        }
        if (++d_bit < d_frame->points.bits()) {
            return false;
        }
        d_frame->bits += std::exchange(d_bit, 0);
        if (d_frame->bits == d_llrs.size()) {
            const pmt::pmt_t evm = pmt::from_double(std::sqrt(d_frame->error / d_frame->weight));
            message_port_pub(d_port, pmt::cons(pmt::dict_add(d_frame->facts, pmt::mp("evm"), evm),
                                               pmt::init_f32vector(d_llrs.size(), d_llrs)));
            end_frame();
        }
        return true;
    }

    //! This bounds the memory that a tag can claim.
    static constexpr long max_payload_bits = 1 << 26;

    const pmt::pmt_t d_port = pmt::mp("frames");
    const pmt::pmt_t d_key = pmt::mp("frame");
    std::size_t d_vlen;
    std::atomic<dsp::weighting> d_weighting;
    std::atomic<int> d_replicas;
    std::optional<frame> d_frame; //!< empty between frames
    int d_bit = 0;                //!< of the symbol under way
    std::vector<float> d_llrs;
};

} // namespace

mrc_combiner::sptr mrc_combiner::make(int vlen, const std::string& weighting, int replicas)
{
    dsp::require_within("vlen", vlen, 1, dsp::max_streams);
    return gnuradio::make_block_sptr<mrc_combiner_impl>(vlen, weighting, replicas);
}

} // namespace gr::rydberg
