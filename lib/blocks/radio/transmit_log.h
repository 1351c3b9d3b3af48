// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/gap.h"
#include <gnuradio/rydberg/api.h>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::rydberg {

/*!
 * How far a transmission has got, and its gaps. Its sender writes it, and the receivers on the same
 * radio read it. Times are in seconds of the radio's clock. Any thread may use it.
 */
class RYDBERG_API transmit_log
{
public:
    using sptr = std::shared_ptr<transmit_log>;

    //! `device` is UHD's address of the radio.
    static sptr make(const std::string& device);

    //! Those of a radio that still exist.
    static std::vector<sptr> on(const std::string& device);

    explicit transmit_log(std::string device) : d_device(std::move(device)) {}

    //! A run has no origin, the time of its first sample, until begin().
    //! Its sender learns of a gap at most `report_delay` after it.
    void await_origin(double report_delay);
    void begin(double origin);

    //! UHD has the signal up to `handed` at least, and at most up to `made`.
    void advance(double handed, double made);

    //! All has been made; and then, all has been played or the flowgraph has stopped.
    void finish();
    void end();

    //! Notes that nothing was sent between two times. Gaps that touch become one.
    void report(double from, double to);

    //! Notes a receiver's time. If that is past all that was made, the radio has run dry.
    void observe(double time);

    bool is_running() const;
    std::optional<double> origin() const;
    double report_delay() const; //!< 0 unless it is running

    //! The gaps from number `first` on. Only the last can still grow.
    std::vector<gap> gaps(std::size_t first = 0) const;

    //! How much of the signal has been sent or lost.
    double seconds() const;
    std::int64_t underflows() const;
    bool started_late() const;

private:
    void add(double from, double to);

    const std::string d_device;
    mutable std::mutex d_mutex;
    std::optional<double> d_origin;
    bool d_running = false;
    bool d_sending = false;
    double d_report_delay = 0;
    double d_handed = 0;
    double d_made = 0;
    std::vector<gap> d_gaps;
    std::int64_t d_late_starts = 0;
};

} // namespace gr::rydberg
