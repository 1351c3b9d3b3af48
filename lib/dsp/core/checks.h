// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace gr::rydberg::dsp {

//! The most streams that a block takes or gives.
constexpr int max_streams = 1024;

//! Throws std::invalid_argument, with the parts as its message, unless `ok`.
template <class... Parts>
void require(bool ok, const Parts&... parts)
{
    if (ok) {
        return;
    }
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

inline void require_finite(std::string_view name, double value)
{
    require(std::isfinite(value), name, " must be a finite number, not ", value);
}

inline void require_finite(std::string_view name, const std::vector<double>& values)
{
    for (const double value : values) {
        require_finite(name, value);
    }
}

inline void require_positive(std::string_view name, double value)
{
    require(std::isfinite(value) && value > 0, name, " must be a finite number above 0, not ",
            value);
}

inline void require_non_negative(std::string_view name, double value)
{
    require(std::isfinite(value) && value >= 0, name, " must be a finite number, 0 or more, not ",
            value);
}

inline void require_within(std::string_view name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high, ", not ",
            value);
}

//! For an amplitude or a gain, whose square must fit a float.
inline void require_level(std::string_view name, double value)
{
    require_finite(name, value);
    require_within(name, value, -1e18, 1e18);
}

inline void require_level(std::string_view name, const std::vector<double>& values)
{
    for (const double value : values) {
        require_level(name, value);
    }
}

//! Refuses to hold so many complex values, before anything is allocated.
template <class... Parts>
void require_room(double values, const Parts&... cure)
{
    constexpr double most = 8;
    const double gigabytes = values * 8 / (1 << 30);
    require(gigabytes <= most, "these settings need ", std::ceil(gigabytes), " GB, more than ",
            most, "; ", cure...);
}

inline void require_count(std::string_view name, std::size_t count, int low, int high)
{
    require(count >= static_cast<std::size_t>(low) && count <= static_cast<std::size_t>(high), name,
            " must hold ", low, " to ", high, " values, not ", count);
}

} // namespace gr::rydberg::dsp
