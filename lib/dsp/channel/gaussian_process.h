// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <array>
#include <limits>

namespace gr::rydberg::dsp {

//! The seed of one of the many independent streams that a seed has.
std::uint64_t derived_seed(std::uint64_t seed, std::uint64_t stream);

//! The streams of a bench's seed.
namespace random_stream {
enum : std::uint64_t { wander, emitters, gain_noise, hum, steps, bursts };
}

//! Value number `position` of white noise that is uniform from 0 to 1.
inline double uniform_at(std::uint64_t seed, index position)
{
    return static_cast<double>(derived_seed(seed, static_cast<std::uint64_t>(position))) * 0x1p-64;
}

//! Value number `position` of white Gaussian noise of unit variance.
double gaussian_at(std::uint64_t seed, index position);

//! The weights of values at −1, 0, 1 and 2 in the cubic through them, at x from 0 to 1.
inline std::array<double, 4> cubic_weights(double x)
{
    const double outer = x * (x - 1) * (1.0 / 6);
    const double inner = (x + 1) * (x - 2) * 0.5;
    return { outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1) };
}

//! A random quantity's rms, and the σ in Hz of its power spectrum, which is Gaussian.
struct fluctuation {
    double rms = 0;
    double width = 1;
    std::uint64_t seed = 0;
};

/*!
 * A fluctuation as a function of time alone, so that it is the same at any sample rate.
 *
 * White noise at evenly spaced knots is smoothed by a Gaussian, onto a finer grid through which
 * a cubic is laid.
 */
class gaussian_process
{
public:
    explicit gaussian_process(const fluctuation& wanted);

    //! It is quickest for times that rise.
    double at(double seconds)
    {
        const double place = seconds * d_grid_rate;
        const index below = floor_index(place);
        if (below != d_below) {
            move_to(below);
        }
        const auto weights = cubic_weights(place - static_cast<double>(below));
        return weights[0] * d_near[0] + weights[1] * d_near[1] + weights[2] * d_near[2] +
               weights[3] * d_near[3];
    }

private:
    static constexpr index points_per_knot = 8;
    static constexpr index half_width = 9; //!< in knots
    static constexpr index nowhere = std::numeric_limits<index>::min() / 2;

    void move_to(index below);
    double on_grid(index point);

    std::uint64_t d_seed;
    double d_grid_rate;
    std::array<double, 2 * half_width * points_per_knot> d_smoothing{};
    std::array<double, 2 * half_width> d_knots{}; //!< around d_knot
    index d_knot = nowhere;
    std::array<double, 4> d_near{}; //!< the grid around d_below
    index d_below = nowhere;
};

} // namespace gr::rydberg::dsp
