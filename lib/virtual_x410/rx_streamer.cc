// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx_channel.h"
#include "streamers.h"
#include <limits>

namespace gr::rydberg::virtual_x410 {

namespace {

using status = uhd::rx_metadata_t;

class rx_streamer : public uhd::rx_streamer
{
public:
    rx_streamer(std::shared_ptr<board> radio, const uhd::stream_args_t& args)
        : d_board(std::move(radio)), d_integers(args.cpu_format == "sc16"), d_scratch(longest_chunk)
    {
        d_state.channels = checked_channels(d_board->given.radio, args);
        for (const std::size_t channel : d_state.channels) {
            d_channels.emplace_back(d_board->given, channel);
        }
        const board::lock held(d_board->mutex);
        d_board->receptions.push_back(&d_state);
    }

    ~rx_streamer() override
    {
        const board::lock held(d_board->mutex);
        auto& all = d_board->receptions;
        all.erase(std::find(all.begin(), all.end(), &d_state));
        d_board->moved();
    }

    std::size_t get_num_channels() const override { return d_state.channels.size(); }
    std::size_t get_max_num_samps() const override { return packet; }

#if RYDBERG_UHD_POSTS_ACTIONS
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override
    {
        throw uhd::not_implemented_error("the virtual X410 has no RFNoC blocks to take an action");
    }
#endif

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        using mode = uhd::stream_cmd_t;
        const board::lock held(d_board->mutex);
        d_state.rate = d_board->rx[d_state.channels[0]].rate;
        d_state.active = command.stream_mode != mode::STREAM_MODE_STOP_CONTINUOUS;
        d_state.next.reset();
        d_left = command.stream_mode == mode::STREAM_MODE_START_CONTINUOUS
                     ? std::numeric_limits<index>::max()
                     : static_cast<index>(command.num_samps);
        d_late = false;
        if (d_state.active && !command.stream_now) {
            const settings& given = d_board->given;
            const double start = d_board->clock_time(command.time_spec);
            d_state.next = d_state.sample_at(start);
            d_late = (given.pace == pacing::paced && start < d_board->now()) ||
                     (given.late_start > 0 && !std::exchange(d_was_late, true));
            d_state.active = !d_late;
        }
        d_board->moved();
    }

    std::size_t recv(const buffs_type& buffers,
                     std::size_t size,
                     uhd::rx_metadata_t& metadata,
                     double timeout,
                     bool one_packet) override
    {
        const double deadline = board::wall_time() + timeout;
        const index count = std::min<index>(size, one_packet ? packet : size);
        board::lock held(d_board->mutex);
        metadata.reset();
        metadata.error_code = status::ERROR_CODE_TIMEOUT;
        if (std::exchange(d_late, false)) {
            metadata.error_code = status::ERROR_CODE_LATE_COMMAND;
            return 0;
        }
        if (!d_board->wait(held, deadline,
                           [&] { return d_state.active && !d_board->awaits_burst(); })) {
            return 0;
        }
        index done = 0;
        while (done < count && d_state.active) {
            d_board->drive();
            d_origin = d_origin.value_or(d_board->origin());
            const index next = d_state.next.value_or(0);
            const index wanted =
                std::min({ count - done, d_left, chunk_at(d_state.rate, longest_chunk),
                           samples_to_overflow(next) });
            if (wanted <= 0) {
                if (done == 0) {
                    overflow(next);
                    metadata.error_code = status::ERROR_CODE_OVERFLOW;
                }
                break;
            }
            if (!d_board->wait_to_receive(held, d_state.time_of(next + wanted), deadline) ||
                d_state.next != next) {
                break;
            }
            if (done == 0) {
                metadata.error_code = status::ERROR_CODE_NONE;
                metadata.has_time_spec = true;
                metadata.time_spec = d_board->device_time(d_state.time_of(next));
            }
            deliver(held, next, wanted, buffers, done);
            done += wanted;
            metadata.end_of_burst = d_left == 0;
        }
        return done;
    }

private:
    index samples_to_injection(index next) const
    {
        const auto& times = d_board->given.overflows;
        return d_injected < times.size()
                   ? d_state.sample_at(d_origin.value_or(0) + times[d_injected]) - next
                   : std::numeric_limits<index>::max();
    }

    index samples_to_overflow(index next) const
    {
        const bool full =
            d_board->given.pace == pacing::paced &&
            d_board->now() - d_state.time_of(next) > d_board->given.receive_buffer(d_state.rate);
        return full ? 0 : samples_to_injection(next);
    }

    void overflow(index next)
    {
        if (samples_to_injection(next) <= 0) {
            ++d_injected;
            d_state.next = next + d_state.sample_at(d_board->given.gap);
        } else {
            d_state.next = d_state.sample_at(d_board->now());
        }
        d_board->moved();
    }

    void deliver(board::lock& held, index first, index count, const buffs_type& buffers, index at)
    {
        for (rx_channel& channel : d_channels) {
            channel.listen(*d_board, d_state.rate, first, count);
        }
        d_state.next = first + count;
        d_left -= count;
        d_state.active = d_state.active && d_left > 0;
        d_board->moved();
        held.unlock();
        for (std::size_t i = 0; i < d_channels.size(); ++i) {
            if (d_integers) {
                d_channels[i].render(d_scratch.data());
                volk_32f_s32f_convert_16i(static_cast<std::int16_t*>(buffers[i]) + 2 * at,
                                          reinterpret_cast<const float*>(d_scratch.data()), 32767,
                                          2 * count);
            } else {
                d_channels[i].render(static_cast<cfloat*>(buffers[i]) + at);
            }
        }
        held.lock();
    }

    std::shared_ptr<board> d_board;
    bool d_integers;
    volk::vector<cfloat> d_scratch;
    stream_state d_state;
    std::deque<rx_channel> d_channels;
    index d_left = 0;
    std::optional<double> d_origin;
    std::size_t d_injected = 0;
    bool d_late = false; //!< the last command came after its time, and nothing streams
    bool d_was_late = false;
};

} // namespace

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<board>& radio,
                                        const uhd::stream_args_t& args)
{
    return std::make_shared<rx_streamer>(radio, args);
}

} // namespace gr::rydberg::virtual_x410
