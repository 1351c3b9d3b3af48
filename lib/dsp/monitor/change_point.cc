// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_point.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

namespace gr::rydberg::dsp {

namespace {

constexpr index predictor_order = 16;
constexpr index most_fitted = 1536;
constexpr index fewest_fitted = 512;

//! The falls of the log-likelihood ratio that chance often gives, and that show a change.
constexpr double chance_fall = 6;
constexpr double change_evidence = 35;

using predictor = std::array<double, predictor_order + 1>;

//! The prediction-error filter of Levinson and Durbin.
RYDBERG_VECTORISED
predictor error_filter(const std::vector<double>& samples, index count)
{
    std::vector<double> tapered(count);
    for (index n = 0; n < count; ++n) {
        const double x = 2 * static_cast<double>(n) / static_cast<double>(count) - 1;
        tapered[n] = samples[n] * (1 - x * x) * (1 - x * x);
    }
    predictor correlation{};
    for (index n = predictor_order; n < count; ++n) {
        for (index lag = 0; lag <= predictor_order; ++lag) {
            correlation[lag] += tapered[n] * tapered[n - lag];
        }
    }
    predictor filter{ 1 };
    double error = correlation[0] * (1 + 1e-7) + 1e-300;
    for (index order = 1; order <= predictor_order; ++order) {
        double missed = 0;
        for (index lag = 0; lag < order; ++lag) {
            missed += filter[lag] * correlation[order - lag];
        }
        const double reflection = std::clamp(-missed / error, -0.9999999, 0.9999999);
        const predictor shorter = filter;
        for (index lag = 1; lag <= order; ++lag) {
            filter[lag] += reflection * shorter[order - lag];
        }
        error *= 1 - reflection * reflection;
    }
    return filter;
}

RYDBERG_VECTORISED
std::vector<double> errors_of(const std::vector<double>& samples, const predictor& filter)
{
    std::vector<double> made(samples.size());
    for (index lag = 0; lag <= predictor_order; ++lag) {
        const double tap = filter[lag];
        for (index n = predictor_order; n < length(samples); ++n) {
            made[n] += tap * samples[n - lag];
        }
    }
    return made;
}

} // namespace

std::optional<index> steady_samples(const float* start, index direction, index known, index count)
{
    known = std::min(known, most_fitted);
    if (known < fewest_fitted) {
        return std::nullopt;
    }
    // Differences, since hum would change too slowly to be learnt.
    known -= 1;
    std::vector<double> samples(known + count);
    for (index n = 0; n < known + count; ++n) {
        samples[n] = start[(n - known) * direction] - start[(n - known - 1) * direction];
    }
    const predictor filter = error_filter(samples, known);
    const std::vector<double> errors = errors_of(samples, filter);
    const double variance =
        std::inner_product(errors.begin(), errors.begin() + known, errors.begin(), 1e-300) /
        static_cast<double>(known - predictor_order);

    // The log-likelihood ratio of that variance against twice it. A NaN counts as a change.
    double sum = 0;
    double highest = 0;
    index steady = 0;
    for (index n = 0; n < count; ++n) {
        sum +=
            std::log(2) / 2 - std::min(50.0, errors[known + n] * errors[known + n] / variance) / 4;
        highest = std::max(highest, sum);
        if (highest - sum < chance_fall) {
            steady = n + 1;
        } else if (highest - sum > change_evidence) {
            return steady;
        }
    }
    return std::nullopt;
}

} // namespace gr::rydberg::dsp
