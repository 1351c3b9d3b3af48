// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_path.h"
#include "streamers.h"

namespace gr::rydberg::virtual_x410 {

namespace {

using event = uhd::async_metadata_t;

//! The play commands that a Replay block can hold, and the samples in a word of its memory.
constexpr std::size_t most_commands = 32;
constexpr index dram_word = 16;

bool asks_for_dram(const image& fpga, const uhd::stream_args_t& args)
{
    const bool asks = args.args.get("streamer", "") == "replay_buffered";
    if (asks && !fpga.has_dram) {
        throw uhd::runtime_error("[multi_usrp] No Replay block found to buffer TX stream");
    }
    return asks;
}

/*!
 * Like UHD's radios, it looks at a packet's time only when it starts to play: at the start of
 * a burst and after an underflow. One with no time plays at once. A late one is dropped, which
 * takes as long as to play it, so that all the rest of its burst are late too.
 *
 * Behind the DRAM each call of send() is one play command, and no event comes back.
 */
class tx_streamer : public uhd::tx_streamer
{
public:
    tx_streamer(std::shared_ptr<board> radio, const uhd::stream_args_t& args)
        : d_board(std::move(radio)),
          d_integers(args.cpu_format == "sc16"),
          d_in_dram(asks_for_dram(d_board->given.fpga, args))
    {
        d_state.channels = checked_channels(d_board->given.radio, args);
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
        if (count == 0) {
            mark(metadata);
            return 0;
        }
        if (d_in_dram && count % dram_word != 0) {
            throw uhd::runtime_error(
                "[multi_usrp] Number of bytes to send is not a multiple of the word size");
        }
        // UHD keeps an empty start of a burst, and adds its time to the first samples.
        const bool announces_time =
            d_state.announced && !metadata.has_time_spec && d_announcement.has_time_spec;
        const uhd::tx_metadata_t& timing = announces_time ? d_announcement : metadata;
        std::optional<double> time;
        if (timing.has_time_spec) {
            time = d_board->clock_time(timing.time_spec);
        }
        if (!d_state.active) {
            begin_burst(time);
        }
        if (d_in_dram && !queue_command(held, count, deadline)) {
            return 0;
        }
        const index done = play(held, buffers, count, time, deadline);
        if (d_in_dram) {
            d_commands.push_back(d_state.time_of(next()));
        }
        if (metadata.end_of_burst && done == count) {
            end_burst(board::wall_time() + patience);
        }
        return done;
    }

private:
    index next() const { return d_state.next.value_or(0); }

    void post(event::event_code_t code, double time)
    {
        for (std::size_t channel = 0; channel < d_state.channels.size() && !d_in_dram; ++channel) {
            d_board->post(code, channel, time);
        }
    }

    //! Takes a packet with no samples.
    void mark(const uhd::tx_metadata_t& metadata)
    {
        if (metadata.start_of_burst && !d_state.active) {
            prepare();
            d_announcement = metadata;
            d_state.announced = true;
            d_state.awaited_till = board::wall_time() + 4 * patience;
        } else if (metadata.end_of_burst) {
            end_burst(0);
            d_state.next.reset();
        }
    }

    //! Takes the rate and the memory. That is slow, so it is done as early as a burst is known.
    void prepare()
    {
        const settings& given = d_board->given;
        const double rate = d_board->tx[d_state.channels[0]].rate;
        if (rate != d_state.rate) {
            d_state.sent.assign(d_state.channels.size(), dsp::sample_queue<cfloat>());
            d_state.next.reset();
        }
        d_state.rate = rate;
        if (given.pace == pacing::paced) {
            // To grow while playing would stall both streams for longer than their buffers last.
            const double ahead = d_in_dram ? 0.35 : given.transmit_buffer(rate);
            const index most = d_state.sample_at(ahead + 0.2 + given.delay);
            for (auto& queue : d_state.sent) {
                queue.reserve(std::min<index>(most, 1 << 24));
            }
        }
    }

    void begin_burst(std::optional<double> time)
    {
        const settings& given = d_board->given;
        prepare();
        // The last burst must have left first.
        if (time) {
            d_state.next =
                std::max(d_state.sample_at(*time), d_state.next.value_or(d_state.sample_at(*time)));
        } else if (d_state.time_of(next()) < d_board->now()) {
            d_state.next.reset();
        }
        d_state.active = true;
        d_state.announced = d_playing = false;
        if (!d_origin && time && given.late_start > 0) {
            d_late_until = *time + given.late_start;
        }
    }

    void end_burst(double awaited_till)
    {
        if (d_state.active) {
            post(event::EVENT_CODE_BURST_ACK, d_state.time_of(next()));
        }
        d_state.active = d_state.announced = false;
        d_state.awaited_till = awaited_till;
        d_board->moved();
    }

    //! Waits for room for a command. A clock that waits for the host keeps half of them queued.
    bool queue_command(board::lock& held, index count, double deadline)
    {
        d_state.lead = d_state.time_of(count) * most_commands / 2;
        if (d_commands.size() == most_commands) {
            if (!d_board->wait_until_played(held, d_commands.front(), slack, deadline)) {
                return false;
            }
            d_commands.pop_front();
        }
        return true;
    }

    //! Returns how many of the samples were taken by the deadline.
    index play(board::lock& held,
               const buffs_type& buffers,
               index count,
               std::optional<double> time,
               double deadline)
    {
        const double buffer = d_board->given.transmit_buffer(d_state.rate);
        const index longest = std::clamp<index>(d_state.sample_at(buffer / 8), 1, longest_chunk);
        index done = 0;
        while (done < count) {
            d_board->drive();
            d_origin = d_origin.value_or(d_board->origin());
            const index before_fault = inject(held);
            const index wanted =
                std::min({ count - done, chunk_at(d_state.rate, longest), before_fault });
            const double room = d_state.time_of(next() + wanted) - buffer;
            if (!d_in_dram && !d_board->wait_until_played(held, room, slack, deadline)) {
                break;
            }
            std::optional<index> stamp;
            if (time) {
                stamp = d_state.sample_at(*time) + done;
            }
            done += take(wanted, stamp, buffers, done);
            d_board->moved();
        }
        return done;
    }

    //! Stalls the host for each fault that is due, and returns the samples before the next.
    index inject(board::lock& held)
    {
        const settings& given = d_board->given;
        stall(held, std::exchange(d_late_until, -1));
        for (; d_injected < given.underflows.size(); ++d_injected) {
            const double due = d_origin.value_or(0) + given.underflows[d_injected];
            if (const index before = d_state.sample_at(due) - next(); before > 0) {
                return before;
            }
            stall(held, due + given.gap);
        }
        return longest_chunk;
    }

    void stall(board::lock& held, double until)
    {
        if (until > d_state.time_of(next())) {
            run_dry_until(d_state.sample_at(until));
            d_state.stalled = until;
            d_board->moved();
            // A host that is stalled keeps no deadline.
            d_board->wait_until_played(held, until, slack / 2, board::wall_time() + 1e6);
        }
    }

    void run_dry_until(index sample)
    {
        if (sample > next()) {
            if (std::exchange(d_playing, false)) {
                post(event::EVENT_CODE_UNDERFLOW, d_state.time_of(next()));
            }
            d_state.next = sample;
        }
    }

    //! Plays or drops up to `count` samples, of which the first has the time `stamp`.
    index take(index count, std::optional<index> stamp, const buffs_type& buffers, index offset)
    {
        run_dry_until(d_state.sample_at(d_board->now()));
        if (!d_playing && stamp && *stamp < next()) {
            post(event::EVENT_CODE_TIME_ERROR, d_state.time_of(next()));
            const index dropped = std::min(count, packet);
            d_state.next = next() + (d_board->given.catches_up ? 0 : dropped);
            return dropped;
        }
        const index first = std::exchange(d_playing, true) ? next() : stamp.value_or(next());
        for (std::size_t i = 0; i < d_state.sent.size(); ++i) {
            store(d_state.sent[i], first, count, buffers[i], offset);
        }
        d_state.next = first + count;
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

    //! The seconds that a clock that waits for the host gives it to start the next burst.
    static constexpr double patience = 0.5;

    //! Beyond the buffer, a receiver that waits for this stream needs its whole chunk sent.
    static constexpr double slack = 4 * board::filter_half_width;

    std::shared_ptr<board> d_board;
    bool d_integers;
    bool d_in_dram;
    transmission d_state;
    uhd::tx_metadata_t d_announcement;
    std::deque<double> d_commands; //!< when each will have been played
    bool d_playing = false;
    std::optional<double> d_origin;
    std::size_t d_injected = 0;
    double d_late_until = -1;
};

} // namespace

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<board>& radio,
                                        const uhd::stream_args_t& args)
{
    return std::make_shared<tx_streamer>(radio, args);
}

} // namespace gr::rydberg::virtual_x410
