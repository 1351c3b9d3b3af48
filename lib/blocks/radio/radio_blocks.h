// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The blocks between gr-uhd and the rest. They serve the hierarchical radio blocks, and are
// not public. Times are in seconds.

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>
#include <functional>

namespace gr::rydberg {

/*!
 * A usrp_sink's `async_msgs` in; gaps, in the radio's time, out of the port `gaps`.
 *
 * A gap is sent again, longer, for as long as packets keep coming late.
 */
class RYDBERG_API underflow_monitor : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<underflow_monitor>;
    static sptr make();

    //! The radio's time of a timed start. It is to be set before each run.
    virtual void set_origin(double origin) = 0;

    virtual std::int64_t underflows() const = 0;
    virtual bool started_late() const = 0;
};

/*!
 * Calls a function before each run, while no block of the flowgraph has started. Its port `in`
 * only gives it a place in the flowgraph.
 */
class RYDBERG_API start_hook : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<start_hook>;
    static sptr make(std::function<void()> call);
};

/*!
 * Keeps a usrp_source's stream in step with the radio's clock, by its `rx_time` tags.
 *
 * Lost samples are replaced by the last one before them, which keeps a DC level from ringing,
 * and get the tag `gap`. So do the gaps that come to the port `gaps`.
 */
class RYDBERG_API gap_filler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<gap_filler>;
    static sptr make(double sample_rate);

    //! The radio's time of the first output sample. By default it is that of the first input.
    virtual void set_origin(double origin) = 0;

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
