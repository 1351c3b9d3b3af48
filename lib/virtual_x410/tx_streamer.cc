// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_path.h"
#include "streamers.h"

namespace gr::rydberg::virtual_x410 {

namespace {

using event = uhd::async_metadata_t;

/*!
 * Like UHD's radios, it looks at a packet's time only when it starts to play: at the start of
 * a burst and after an underflow. A late packet is dropped. One with no time plays at once.
 */
class tx_streamer : public uhd::tx_streamer
{
public:
    tx_streamer(std::shared_ptr<board> radio, const uhd::stream_args_t& args)
        : d_board(std::move(radio)), d_integers(args.cpu_format == "sc16")
    {
        d_state.channels = checked_channels(args);
        d_state.sent.resize(d_state.channels.size());
        const board::lock held(d_board->mutex);
        d_board->transmissions.push_back(&d_state);
    }

    ~tx_streamer() override
    {
        const board::lock held(d_board->mutex);
        auto& all = d_board->transmissions;
        all.erase(std::find(all.begin(), all.end(), &d_state));
        d_board->moved();
    }

    std::size_t get_num_channels() const override { return d_state.channels.size(); }
    std::size_t get_max_num_samps() const override { return packet; }

#if RYDBERG_UHD_POSTS_ACTIONS
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override
    {
        throw uhd::not_implemented_error("the virtual X410 has no RFNoC blocks to take an action");
    }
#endif

    bool recv_async_msg(uhd::async_metadata_t& found, double timeout) override
    {
        return d_board->next_event(found, timeout);
    }

    std::size_t send(const buffs_type& buffers,
                     std::size_t size,
                     const uhd::tx_metadata_t& metadata,
                     double timeout) override
    {
        const double deadline = board::wall_time() + timeout;
        const auto count = static_cast<index>(size);
        board::lock held(d_board->mutex);
        if (!d_state.active && (count > 0 || metadata.start_of_burst)) {
            begin_burst(metadata);
        }
        index done = 0;
        while (done < count) {
            d_board->drive();
            index& next = d_state.next.emplace(d_state.next.value_or(0));
            const index wanted = std::min(count - done, chunk_at(d_state.rate, 4 * longest_chunk));
            if (!d_board->wait_to_send(held, d_state.time_of(next + wanted), deadline)) {
                return done;
            }
            const index taken = take(next, wanted, metadata.has_time_spec, buffers, done);
            next += taken;
            done += taken;
            d_board->moved();
        }
        if (metadata.end_of_burst && d_state.active) {
            post(event::EVENT_CODE_BURST_ACK, d_state.time_of(d_state.next.value_or(0)));
            d_state.active = false;
            d_board->moved();
        }
        return done;
    }

private:
    void post(event::event_code_t code, double time)
    {
        for (std::size_t channel = 0; channel < d_state.channels.size(); ++channel) {
            d_board->post(code, channel, time);
        }
    }

    void begin_burst(const uhd::tx_metadata_t& metadata)
    {
        const double rate = d_board->tx[d_state.channels[0]].rate;
        if (rate != d_state.rate) {
            d_state.sent.assign(d_state.channels.size(), dsp::sample_queue<cfloat>());
        }
        d_state.rate = rate;
        if (const settings& given = d_board->given; given.pace == pacing::paced) {
            // To grow while playing would stall both streams for longer than their buffers last.
            const index most = d_state.sample_at(2.2 * given.buffer + given.delay);
            for (auto& queue : d_state.sent) {
                queue.reserve(std::min<index>(most, 1 << 23));
            }
        }
        d_state.active = true;
        d_state.next.reset();
        d_playing = false;
        if (metadata.has_time_spec) {
            const double start = d_board->clock_time(metadata.time_spec);
            d_state.next = d_state.sample_at(start);
            if (d_bursts == 0) {
                d_stalled_until = start + d_board->given.late_start;
            }
        }
        ++d_bursts;
    }

    //! Plays or drops up to `count` samples that are due at `next`, and returns how many.
    index take(index& next, index count, bool timed, const buffs_type& buffers, index offset)
    {
        const settings& given = d_board->given;
        if (d_injected < given.underflows.size()) {
            const double due = d_board->origin() + given.underflows[d_injected];
            if (const index before = d_state.sample_at(due) - next; before > 0) {
                count = std::min(count, before);
            } else {
                d_stalled_until = std::max(d_stalled_until, due + given.gap);
                ++d_injected;
            }
        }
        const index ready = d_state.sample_at(std::max(d_board->now(), d_stalled_until));
        if (next < ready) {
            if (std::exchange(d_playing, false)) {
                post(event::EVENT_CODE_UNDERFLOW, d_state.time_of(next));
            }
            if (timed) {
                post(event::EVENT_CODE_TIME_ERROR, std::max(d_state.time_of(next), d_board->now()));
                // The whole packet: to stop at `ready` is to be late again a moment later.
                return std::min(count, packet);
            }
            next = ready;
        }
        d_playing = true;
        for (std::size_t i = 0; i < d_state.sent.size(); ++i) {
            store(d_state.sent[i], next, count, buffers[i], offset);
        }
        return count;
    }

    void store(
        dsp::sample_queue<cfloat>& queue, index first, index count, const void* from, index offset)
    {
        queue.discard_before(d_state.sample_at(d_board->oldest_needed()));
        if (queue.empty() || queue.end() > first) {
            queue.restart(first);
        }
        queue.pad_to(first, 0);
        cfloat* samples = queue.extend(count);
        if (d_integers) {
            volk_16i_s32f_convert_32f(reinterpret_cast<float*>(samples),
                                      static_cast<const std::int16_t*>(from) + 2 * offset, 32767,
                                      2 * count);
        } else {
            digitise(static_cast<const cfloat*>(from) + offset, samples, count);
        }
    }

    std::shared_ptr<board> d_board;
    bool d_integers;
    transmission d_state;
    bool d_playing = false;
    index d_bursts = 0;
    std::size_t d_injected = 0;
    double d_stalled_until = 0; //!< the host is taken to have sent nothing until then
};

} // namespace

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<board>& radio,
                                        const uhd::stream_args_t& args)
{
    return std::make_shared<tx_streamer>(radio, args);
}

} // namespace gr::rydberg::virtual_x410
