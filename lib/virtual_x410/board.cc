// SPDX-License-Identifier: GPL-3.0-or-later
#include "board.h"

#include <limits>
#include <thread>

namespace gr::rydberg::virtual_x410 {

namespace {

constexpr double never = std::numeric_limits<double>::infinity();

//! The time that the slowest of the started streams has reached.
template <class Streams>
double earliest(const Streams& streams)
{
    double time = never;
    for (const stream_state* stream : streams) {
        if (stream->active && stream->next) {
            time = std::min(time, stream->time_of(*stream->next));
        }
    }
    return time;
}

template <class Streams>
void start_waiting(const Streams& streams, double time)
{
    for (stream_state* stream : streams) {
        if (stream->active && !stream->next) {
            stream->next = stream->sample_at(time);
        }
    }
}

} // namespace

board::board(settings wanted)
    : given(std::move(wanted)),
      master_clock(given.master_clock),
      tx(given.radio.channels()),
      rx(tx.size()),
      d_wall_offset(wall_time())
{
}

double board::wall_time()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

double board::now() const
{
    return d_streaming && given.pace != pacing::paced ? d_driven : free_running();
}

double board::sent_until() const
{
    double time = never;
    for (const transmission* stream : transmissions) {
        if (stream->next && (stream->active || wall_time() < stream->awaited_till)) {
            const double led = stream->time_of(*stream->next) - stream->lead;
            time = std::min(time, std::max(led, stream->stalled));
        }
    }
    return time;
}

bool board::awaits_burst() const
{
    return given.pace != pacing::paced &&
           std::any_of(transmissions.begin(), transmissions.end(), [](const transmission* stream) {
               return stream->announced && wall_time() < stream->awaited_till;
           });
}

void board::drive()
{
    const bool begins = !d_streaming;
    if (begins && given.pace != pacing::paced) {
        // A clock that waits for the host goes back to a start that the host has missed.
        d_driven = std::min({ now(), sent_until(), earliest(receptions) });
        d_wall_offset = wall_time() - d_driven;
    }
    d_streaming = true;
    start_waiting(transmissions, now());
    const double sent = earliest(transmissions);
    // With no wall clock to keep, a receiver has no reason to listen before a timed start.
    const bool skips = begins && given.pace == pacing::unpaced && sent < never;
    start_waiting(receptions, skips ? sent : now());
    if (begins) {
        d_origin = sent < never ? sent : earliest(receptions);
    }
}

void board::moved()
{
    // An overflow takes a receiver past what has been sent, and the clock must not follow it.
    const double reached = std::min(earliest(receptions), sent_until());
    if (reached < never) {
        d_driven = std::max(d_driven, reached);
    } else if (d_streaming) {
        d_wall_offset = wall_time() - now();
        d_streaming = false;
    }
    d_changed.notify_all();
}

bool board::wait_for_wall(lock& held, double time, double deadline)
{
    const double due = given.pace == pacing::unpaced ? 0 : time + d_wall_offset;
    if (const double rest = std::min(due, deadline) - wall_time(); rest > 0) {
        held.unlock();
        std::this_thread::sleep_for(std::chrono::duration<double>(rest));
        held.lock();
    }
    return due <= std::max(deadline, wall_time());
}

bool board::wait_until_played(lock& held, double time, double slack, double deadline)
{
    const auto was_received = [&] {
        return given.pace == pacing::paced || time <= earliest(receptions) + slack;
    };
    return wait_for_wall(held, time, deadline) && wait(held, deadline, was_received);
}

bool board::wait_to_receive(lock& held, double time, double deadline)
{
    const auto was_sent = [&] {
        return given.pace == pacing::paced || time + filter_half_width <= sent_until();
    };
    return wait_for_wall(held, time, deadline) && wait(held, deadline, was_sent);
}

double board::oldest_needed() const
{
    double oldest = now();
    for (const stream_state* stream : receptions) {
        if (stream->active && stream->next) {
            const double kept = now() - given.receive_buffer(stream->rate);
            oldest = std::min(oldest, std::max(stream->time_of(*stream->next), kept));
        }
    }
    return oldest - given.delay - filter_half_width;
}

void board::post(uhd::async_metadata_t::event_code_t code, std::size_t channel, double time)
{
    constexpr std::size_t most = 1 << 16; // nobody need be listening
    if (d_events.size() == most) {
        d_events.pop_front();
    }
    d_events.push_back({ channel, true, device_time(time), code, {} });
    d_posted.notify_one();
}

bool board::next_event(uhd::async_metadata_t& event, double timeout)
{
    lock held(mutex);
    if (!d_posted.wait_for(held, std::chrono::duration<double>(timeout),
                           [&] { return !d_events.empty(); })) {
        return false;
    }
    event = d_events.front();
    d_events.pop_front();
    return true;
}

} // namespace gr::rydberg::virtual_x410
