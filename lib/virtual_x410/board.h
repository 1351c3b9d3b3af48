// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "settings.h"
#include <uhd/types/metadata.hpp>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::rydberg::virtual_x410 {

//! One channel in one direction.
struct frontend {
    double rate = 0;
    double rf_frequency = 0;
    double dsp_shift = 0; //!< what the rate converter adds to rf_frequency
    double gain = 0;      //!< in dB
    std::string antenna;

    double center() const { return rf_frequency + dsp_shift; }
};

//! Where a stream has got to. Its sample n stands at n/rate seconds of the board's clock.
struct stream_state {
    std::vector<std::size_t> channels;
    double rate = 0;
    bool active = false;
    std::optional<index> next; //!< none while it waits to start as soon as it can

    double time_of(index sample) const { return static_cast<double>(sample) / rate; }
    index sample_at(double time) const { return std::llround(time * rate); }
};

struct transmission : stream_state {
    //! What was sent on each channel, for as long as a receiver may need it.
    std::vector<dsp::sample_queue<cfloat>> sent;

    // The rest is for a clock that waits for the host.
    bool announced = false;  //!< a burst has been started, but none of its samples has come
    double lead = 0;         //!< how far the clock is to stay behind `next`,
    double stalled = 0;      //!< unless that is before this time
    double awaited_till = 0; //!< the wall_time() up to which it waits for the next burst
};

/*!
 * What the streamers share: the clock, the front ends and what is on the wires.
 *
 * A paced clock is the wall's. Any other is driven by the streams while there are any:
 * receivers wait for transmitters, and transmitters stay a buffer ahead of receivers.
 * Whoever touches a board holds its mutex.
 */
class board
{
public:
    using lock = std::unique_lock<std::mutex>;

    //! How far a filter looks ahead and back, in seconds, at the lowest rate.
    static constexpr double filter_half_width = 2e-3;

    explicit board(settings wanted);

    //! Seconds since the board was made, which set_device_time does not change.
    double now() const;
    static double wall_time();

    uhd::time_spec_t device_time(double time) const { return d_epoch + time; }
    double clock_time(const uhd::time_spec_t& time) const
    {
        return (time - d_epoch).get_real_secs();
    }
    void set_device_time(const uhd::time_spec_t& time, double at) { d_epoch = time - at; }

    //! Called before samples move: hands the clock to the streams and starts those that wait.
    void drive();

    //! Called after a stream has moved or ended.
    void moved();

    //! Waits until the samples up to `time` have been played, and `slack` less of them received.
    bool wait_until_played(lock& held, double time, double slack, double deadline);

    //! Whether a clock that waits for the host is waiting for a burst's first samples.
    bool awaits_burst() const;

    //! Waits until the samples up to `time` have been received.
    bool wait_to_receive(lock& held, double time, double deadline);

    //! Waits until the wall_time() `deadline`, or until `ready`.
    template <class Ready>
    bool wait(lock& held, double deadline, const Ready& ready)
    {
        return d_changed.wait_for(held, std::chrono::duration<double>(deadline - wall_time()),
                                  ready);
    }

    //! The oldest time that a receiver may still ask for.
    double oldest_needed() const;

    //! When the signal began: injected faults count from here.
    double origin() const { return d_origin; }

    void post(uhd::async_metadata_t::event_code_t code, std::size_t channel, double time);
    bool next_event(uhd::async_metadata_t& event, double timeout);

    const settings given;
    std::mutex mutex;
    double master_clock;
    std::vector<frontend> tx;
    std::vector<frontend> rx;
    std::vector<transmission*> transmissions;
    std::vector<stream_state*> receptions;

private:
    double free_running() const { return wall_time() - d_wall_offset; }
    double sent_until() const;
    bool wait_for_wall(lock& held, double time, double deadline);

    std::condition_variable d_changed;
    std::condition_variable d_posted;
    std::deque<uhd::async_metadata_t> d_events;
    uhd::time_spec_t d_epoch;
    double d_wall_offset;
    bool d_streaming = false;
    double d_driven = 0;
    double d_origin = 0;
};

} // namespace gr::rydberg::virtual_x410
