// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit_log.h"

#include <algorithm>

namespace gr::rydberg {

namespace {

std::mutex all_logs_guard;
std::vector<std::weak_ptr<transmit_log>> all_logs;

} // namespace

transmit_log::sptr transmit_log::make(const std::string& device)
{
    const std::scoped_lock lock(all_logs_guard);
    const auto is_gone = [](const auto& log) { return log.expired(); };
    all_logs.erase(std::remove_if(all_logs.begin(), all_logs.end(), is_gone), all_logs.end());
    auto made = std::make_shared<transmit_log>(device);
    all_logs.push_back(made);
    return made;
}

std::vector<transmit_log::sptr> transmit_log::on(const std::string& device)
{
    const std::scoped_lock lock(all_logs_guard);
    std::vector<sptr> found;
    for (const auto& known : all_logs) {
        if (sptr log = known.lock(); log && log->d_device == device) {
            found.push_back(std::move(log));
        }
    }
    return found;
}

void transmit_log::await_origin(double report_delay)
{
    const std::scoped_lock lock(d_mutex);
    d_origin.reset();
    d_running = true;
    d_report_delay = report_delay;
}

void transmit_log::begin(double origin)
{
    const std::scoped_lock lock(d_mutex);
    d_origin = d_handed = d_made = origin;
    d_sending = true;
}

void transmit_log::advance(double handed, double made)
{
    const std::scoped_lock lock(d_mutex);
    d_handed = handed;
    d_made = made;
}

void transmit_log::finish()
{
    const std::scoped_lock lock(d_mutex);
    d_sending = false;
}

void transmit_log::end()
{
    const std::scoped_lock lock(d_mutex);
    d_running = d_sending = false;
}

void transmit_log::report(double from, double to)
{
    const std::scoped_lock lock(d_mutex);
    add(from, to);
}

void transmit_log::observe(double time)
{
    const std::scoped_lock lock(d_mutex);
    if (d_sending && time > d_made) {
        add(d_handed, time);
    }
}

void transmit_log::add(double from, double to)
{
    constexpr double rounding = 1e-6;
    if (!d_gaps.empty() && from <= d_gaps.back().time + d_gaps.back().duration + rounding) {
        gap& last = d_gaps.back();
        last.duration = std::max(last.duration, to - last.time);
        // Its start is how receivers know it, so what is found before that is a gap of its own.
        if (from >= last.time - rounding) {
            return;
        }
        to = last.time + last.duration;
    }
    const bool is_late_start = d_origin && from <= *d_origin + rounding;
    d_late_starts += is_late_start ? 1 : 0;
    d_gaps.push_back({ is_late_start ? "late start" : "underflow", from, to - from });
}

bool transmit_log::is_running() const
{
    const std::scoped_lock lock(d_mutex);
    return d_running;
}

double transmit_log::report_delay() const
{
    const std::scoped_lock lock(d_mutex);
    return d_running ? d_report_delay : 0;
}

std::optional<double> transmit_log::origin() const
{
    const std::scoped_lock lock(d_mutex);
    return d_origin;
}

std::vector<gap> transmit_log::gaps(std::size_t first) const
{
    const std::scoped_lock lock(d_mutex);
    return { d_gaps.begin() + static_cast<std::ptrdiff_t>(std::min(first, d_gaps.size())),
             d_gaps.end() };
}

double transmit_log::seconds() const
{
    const std::scoped_lock lock(d_mutex);
    return d_origin ? d_made - *d_origin : 0;
}

std::int64_t transmit_log::underflows() const
{
    const std::scoped_lock lock(d_mutex);
    return static_cast<std::int64_t>(d_gaps.size()) - d_late_starts;
}

bool transmit_log::started_late() const
{
    const std::scoped_lock lock(d_mutex);
    return d_late_starts > 0;
}

} // namespace gr::rydberg
