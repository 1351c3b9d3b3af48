// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuner_blocks.h"

#include "blocks/stream_block.h"
#include "dsp/array/replica_tracker.h"
#include "dsp/core/checks.h"

namespace gr::rydberg {

namespace {

dsp::replica_tracker::settings tuned(dsp::replica_tracker::settings made, const tuning& to)
{
    made.frequencies = to.frequencies;
    made.scale = to.scale;
    made.plane.resize(to.plane.empty() ? 0 : dsp::length(to.frequencies), dsp::length(to.plane));
    for (dsp::index k = 0; k < made.plane.cols(); ++k) {
        dsp::require(to.plane[k].size() == to.frequencies.size(),
                     "a signature needs a gain for each of the frequencies");
        std::copy(to.plane[k].begin(), to.plane[k].end(), &made.plane(0, k));
    }
    return made;
}

class blind_combiner_impl : public tuned_combiner, public kernel_block<dsp::replica_tracker>
{
public:
    explicit blind_combiner_impl(const settings& wanted)
        : gr::block(
              "blind_combiner",
              streams<gr_complex>(1, std::max<dsp::index>(1, dsp::length(wanted.frequencies))),
              streams<gr_complex>(1)),
          kernel_block(wanted),
          d_first(wanted)
    {
        set_tag_propagation_policy(TPP_DONT);   // all but the bank's own are passed on
        set_min_output_buffer(0, roomy_buffer); // the output comes in bursts
    }

    void set_frequencies(const std::vector<double>& frequencies) override
    {
        change([&](settings& s) { s.frequencies = frequencies; });
    }

    void expect(const tuning& next) override
    {
        use([&](dsp::replica_tracker& tracker) {
            tracker.check(tuned(d_first, next));
            d_expected.push_back(next);
            ++d_retunes;
            d_latest = next;
        });
    }

    std::int64_t samples_with_signal() const override
    {
        return read(&dsp::replica_tracker::samples_with_signal);
    }

    std::int64_t samples_with_others() const override
    {
        return read(&dsp::replica_tracker::samples_with_others);
    }

    //! A restart empties the buffers, tags and all. And after its end a kernel is made anew.
    bool start() override
    {
        const bool started = kernel_block::start();
        use([&](dsp::replica_tracker& tracker) {
            if (d_latest) {
                tracker.retune_at(0, tuned(d_first, *d_latest));
            }
        });
        return started;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::uint64_t end = nitems_read(0) + ninput_items[0];
        std::vector<gr::tag_t> tags;
        get_tags_in_range(tags, 0, std::clamp(d_unread, nitems_read(0), end), end);
        d_unread = end;
        for (const gr::tag_t& tag : tags) {
            use([&](dsp::replica_tracker& tracker) { take(tag, tracker); });
        }
        return kernel_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

    bool stop() override
    {
        d_unread = 0;
        return kernel_block::stop();
    }

private:
    void take(gr::tag_t tag, dsp::replica_tracker& tracker)
    {
        const auto ahead = static_cast<dsp::index>(tag.offset - nitems_read(0));
        tag.offset = nitems_written(0) + unsent() + tracker.held() + ahead;
        if (!pmt::eq(tag.key, pmt::mp("retune")) || !pmt::is_integer(tag.value)) {
            add_item_tag(0, tag);
            return;
        }
        // Retunes that came within one batch of the bank share the last one's tag.
        const dsp::index place =
            pmt::to_long(tag.value) - 1 - (d_retunes - dsp::length(d_expected));
        if (place >= 0 && place < dsp::length(d_expected)) {
            tracker.retune_at(ahead, tuned(d_first, d_expected[place]));
            add_item_tag(0, tag.offset, pmt::mp("rx_freq"),
                         pmt::from_double(d_expected[place].radio_frequency), alias_pmt());
            d_expected.erase(d_expected.begin(), d_expected.begin() + place + 1);
        }
    }

    settings d_first;
    dsp::index d_retunes = 0;
    std::deque<tuning> d_expected; //!< the last of those, whose tags are still to come
    std::optional<tuning> d_latest;
    std::uint64_t d_unread = 0; //!< the first place in the input whose tags are new
};

} // namespace

blind_combiner::sptr blind_combiner::make(double sample_rate,
                                          const std::vector<double>& frequencies,
                                          double averaging,
                                          double max_clock_error)
{
    return tuned_combiner::make(sample_rate, { frequencies, {}, 1, 0 }, averaging, max_clock_error);
}

tuned_combiner::sptr tuned_combiner::make(double sample_rate,
                                          const tuning& first,
                                          double averaging,
                                          double max_clock_error)
{
    return gnuradio::make_block_sptr<blind_combiner_impl>(
        tuned({ sample_rate, {}, averaging, max_clock_error }, first));
}

} // namespace gr::rydberg
