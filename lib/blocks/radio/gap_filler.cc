// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/gap.h"
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include "radio_blocks.h"
#include <atomic>
#include <thread>

namespace gr::rydberg {

namespace {

RYDBERG_VECTORISED
int count_clipped(const float* parts, dsp::index count)
{
    int clipped = 0;
    for (dsp::index i = 0; i < count; ++i) {
        clipped += std::abs(parts[i]) > 0.999F ? 1 : 0;
    }
    return clipped;
}

class gap_filler_impl : public gap_filler
{
public:
    gap_filler_impl(double sample_rate, std::string device, transmit_log::sptr leader)
        : gr::block("gap_filler", streams<gr_complex>(1), streams<gr_complex>(1)),
          d_sample_rate(sample_rate),
          d_device(std::move(device)),
          d_leader(std::move(leader))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, roomy_buffer);
    }

    std::int64_t overflows() const override { return d_overflows; }
    std::int64_t clipped() const override { return d_clipped; }

    bool start() override
    {
        d_origin.reset();
        d_owed = 0;
        d_handled = std::nullopt;
        d_senders.clear();
        d_waits = 0;
        for (const transmit_log::sptr& log : transmit_log::on(d_device)) {
            d_senders.push_back({ log, log->gaps().size() });
        }
        return gr::block::start();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(1 + held_back());
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        if (awaits_origin()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return 0;
        }
        const dsp::index available =
            read_times(std::max<dsp::index>(ninput_items[0] - held_back(), 1));
        if (d_owed > 0) {
            const dsp::index count = std::min<dsp::index>(d_owed, noutput_items);
            std::fill_n(out, count, d_last);
            d_owed -= count;
            return static_cast<int>(count);
        }
        if (d_owed < 0) {
            const dsp::index count = std::min(-d_owed, available);
            d_owed += count;
            consume_each(static_cast<int>(count));
            return 0;
        }
        const int count = static_cast<int>(std::min<dsp::index>(available, noutput_items));
        tag_unsent(count);
        std::copy_n(in, count, out);
        d_clipped += count_clipped(reinterpret_cast<const float*>(in), 2 * dsp::index{ count });
        d_last = in[count - 1];
        consume_each(count);
        return count;
    }

private:
    struct sender {
        transmit_log::sptr log;
        std::size_t next;  //!< the gap that is to be tagged next, or again if it has grown
        double tagged = 0; //!< its length when it was tagged
    };

    //! The input that must wait, since a transmitter may yet learn of a gap in it.
    dsp::index held_back() const
    {
        double seconds = 0;
        for (const sender& known : d_senders) {
            seconds = std::max(seconds, known.log->report_delay());
        }
        constexpr dsp::index most = 1 << 23; // half of a usrp_source's largest buffer
        return std::min(dsp::floor_index(seconds * d_sample_rate), most);
    }

    bool awaits_origin()
    {
        if (d_leader) {
            return !d_leader->origin();
        }
        // Any other transmitter's input might wait for this block's output.
        constexpr int most_waits = 300;
        const auto is_starting = [](const sender& known) {
            return known.log->is_running() && !known.log->origin();
        };
        return !d_origin && std::any_of(d_senders.begin(), d_senders.end(), is_starting) &&
               ++d_waits < most_waits;
    }

    long double origin_from(long double first_input) const
    {
        if (d_leader) {
            return d_leader->origin().value_or(first_input);
        }
        for (const sender& known : d_senders) {
            if (known.log->is_running()) {
                first_input = std::max<long double>(first_input, known.log->origin().value_or(0));
            }
        }
        return first_input;
    }

    //! Acts on a time at the first input item, and returns the items before the next time.
    dsp::index read_times(dsp::index available)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, available, pmt::mp("rx_time"));
        for (const gr::tag_t& tag : tags) {
            if (tag.offset > nitems_read(0)) {
                available = std::min<dsp::index>(available, tag.offset - nitems_read(0));
            } else if (d_handled != tag.offset) {
                d_handled = tag.offset;
                align(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                      pmt::to_double(pmt::tuple_ref(tag.value, 1)));
            }
        }
        return available;
    }

    // A clock set to the time of day needs more digits than a double has.
    void align(std::uint64_t seconds, double fraction)
    {
        const long double time = static_cast<long double>(seconds) + fraction;
        const long double written = static_cast<long double>(nitems_written(0)) / d_sample_rate;
        const bool first = !d_origin;
        if (first) {
            d_origin = origin_from(time) - written;
        }
        const auto missing = static_cast<double>(time - *d_origin - written);
        const bool early = d_owed < 0 || first;
        d_owed = std::llround(missing * d_sample_rate);
        if (std::abs(missing) > longest_gap || (d_owed < 0 && !early)) {
            d_logger->warn("the radio's clock jumped by {:g} s", missing);
            d_origin = time - written;
            d_owed = 0;
            tag({ "clock jump", static_cast<double>(written), 0 });
        } else if (d_owed > 0) {
            d_overflows += first ? 0 : 1;
            tag({ first ? "late start" : "overflow", static_cast<double>(written), missing });
        }
    }

    //! Tags the transmitters' gaps that are known before `count` more samples leave.
    void tag_unsent(dsp::index count)
    {
        const long double origin = d_origin.value_or(0);
        const long double end = static_cast<long double>(nitems_written(0) + count) / d_sample_rate;
        for (sender& known : d_senders) {
            known.log->observe(static_cast<double>(origin + end));
            const std::vector<gap> gaps = known.log->gaps(known.next);
            for (std::size_t i = 0; i < gaps.size(); ++i) {
                const gap& lost = gaps[i];
                const auto start = static_cast<double>(lost.time - origin);
                const double before = std::min(start, 0.0); // the part before the stream's start
                if ((i > 0 || lost.duration > known.tagged) && lost.duration + before > 0) {
                    tag({ lost.cause, start - before, lost.duration + before });
                }
                known.next += i > 0 ? 1 : 0;
                known.tagged = lost.duration;
            }
        }
    }

    void tag(const gap& lost)
    {
        add_item_tag(0, nitems_written(0), gap::key(), lost.to_pmt(), alias_pmt());
    }

    //! More than this is taken for a clock that was set, and not filled.
    static constexpr double longest_gap = 60;

    double d_sample_rate;
    std::string d_device;
    transmit_log::sptr d_leader;
    std::atomic<std::int64_t> d_overflows = 0;
    std::atomic<std::int64_t> d_clipped = 0;
    std::optional<long double> d_origin;
    std::optional<std::uint64_t> d_handled; //!< the place of the last time that was acted on
    dsp::index d_owed = 0;                  //!< samples to fill in, or if negative to drop
    gr_complex d_last = 0;
    std::vector<sender> d_senders;
    int d_waits = 0;
};

} // namespace

gap_filler::sptr gap_filler::make(double sample_rate, std::string device, transmit_log::sptr leader)
{
    dsp::require_positive("sample_rate", sample_rate);
    return gnuradio::make_block_sptr<gap_filler_impl>(sample_rate, std::move(device),
                                                      std::move(leader));
}

} // namespace gr::rydberg
