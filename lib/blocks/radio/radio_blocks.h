// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The blocks between gr-uhd and the rest. They serve the hierarchical radio blocks, and are
// not public. Times are in seconds.

#include "transmit_log.h"
#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>
#include <functional>

namespace gr::rydberg {

//! Takes a usrp_sink's `async_msgs`, and keeps those that tell of a loss.
class RYDBERG_API underflow_monitor : virtual public gr::block
{
public:
    struct event {
        bool is_late;               //!< a time error, and not an underflow or a lost packet
        std::optional<double> time; //!< on the radio's clock
    };

    using sptr = std::shared_ptr<underflow_monitor>;
    static sptr make();

    //! Takes the first event that is not from before `time`. Those are dropped.
    virtual std::optional<event> first_since(double time) = 0;

    //! The events so far that were not time errors.
    virtual std::int64_t underflows() const = 0;
};

/*!
 * Stands before a usrp_sink, and makes sample n leave the radio n/sample_rate after the first.
 *
 * After an underflow the rest of a timed burst is late, and some radios never catch up. So this
 * ends the burst, drops the samples that can no longer be in time, and starts another.
 */
class RYDBERG_API burst_timer : virtual public gr::block
{
public:
    struct settings {
        double sample_rate;
        int channels;
        std::int64_t samples;          //!< after which it ends, or 0
        std::function<double()> clock; //!< reads the radio's
        transmit_log::sptr log;

        //! None for a stream through the DRAM, which reports nothing: the clock tells then.
        underflow_monitor::sptr events;
    };

    using sptr = std::shared_ptr<burst_timer>;
    static sptr make(settings wanted);

    //! The samples that the sink is to send in each call.
    virtual int piece() const = 0;
};

/*!
 * Keeps a usrp_source's stream in step with the radio's clock, by its `rx_time` tags.
 *
 * Lost samples are replaced by the last one before them, which keeps a DC level from ringing,
 * and get the tag `gap`. So do the gaps in what the same `device` sends.
 */
class RYDBERG_API gap_filler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<gap_filler>;

    //! The output starts at the origin of the `leader`. With none, it starts at that of a
    //! transmission that is about to begin, or else with the first input.
    static sptr make(double sample_rate, std::string device, transmit_log::sptr leader);

    virtual std::int64_t overflows() const = 0;

    //! The I and Q values that were at full scale.
    virtual std::int64_t clipped() const = 0;
};

//! Both sidebands of a real signal in, around a carrier near 0 Hz; the real signal out.
class RYDBERG_API sideband_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sideband_detector>;
    static sptr make(double sample_rate);
};

//! The highest that any bits can drive a bpsk_mod of unit amplitude.
RYDBERG_API double bpsk_peak(double rolloff);

} // namespace gr::rydberg
