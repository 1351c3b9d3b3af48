// SPDX-License-Identifier: GPL-3.0-or-later
#include "sco_search.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! A Newton step may take the SCO a little beyond the range, whose edge is a legal value.
constexpr double sco_headroom = 1.1;

//! The samples over which no pair's product rotates by more than a quarter of a cycle, which loses
//! 0.9 dB. A window holds 8 runs at least.
index run_length(double cycles_per_sample, index count)
{
    const double fewest = 2 / static_cast<double>(count);
    return std::max<index>(floor_index(0.25 / std::max(cycles_per_sample, fewest)), 1);
}

} // namespace

void sco_search::multiply_pairs(const replica_rows& rows,
                                const std::vector<double>& frequencies,
                                index count,
                                double interval)
{
    const auto [low, high] = std::minmax_element(frequencies.begin(), frequencies.end());
    const index run = run_length(d_max_sco * (*high - *low) * interval, count);
    std::vector<double> levels;
    d_beats.resize(frequencies.size() * (frequencies.size() - 1) / 2);
    auto made = d_beats.begin();
    for (index m = 0; m < length(frequencies); ++m) {
        const double power = mean_product(rows[m], rows[m], { 0, count }).real();
        levels.push_back(std::sqrt(power * static_cast<double>(count)) + 1e-18);
        for (index n = 0; n < m; ++n, ++made) {
            const auto scale = static_cast<float>(1 / (levels[m] * levels[n]));
            made->cycles = (frequencies[m] - frequencies[n]) * static_cast<double>(run) * interval;
            made->sums.resize(count / run);
            for (index k = 0; k < length(made->sums); ++k) {
                made->sums[k] = scale * inner(&rows[m][k * run], &rows[n][k * run], run);
            }
        }
    }
}

sco_search::peak sco_search::search(const replica_rows& rows,
                                    const std::vector<double>& frequencies,
                                    index count,
                                    double interval,
                                    double max_sco)
{
    d_max_sco = max_sco;
    multiply_pairs(rows, frequencies, count, interval);
    if (d_beats.empty()) {
        return {};
    }
    // With fourfold zero padding a tone is within 1/8 of a resolution cell of a bin: 0.2 dB down.
    const index size = next_power_of_two(4 * length(d_beats[0].sums));
    complex_fft& transform = d_transforms.try_emplace(size, size).first->second;
    d_power.resize(size);
    double fastest = 1e-9;
    for (const beat& pair : d_beats) {
        fastest = std::max(fastest, std::abs(pair.cycles));
    }
    const index steps = ceil_index(max_sco * fastest * static_cast<double>(size) / 2);
    const double step = max_sco / std::max(static_cast<double>(steps), 1.0);
    std::vector<double> scores(2 * steps + 1);
    for (const beat& pair : d_beats) {
        cfloat* in = transform.in();
        std::fill(std::copy(pair.sums.begin(), pair.sums.end(), in), in + size, 0.0F);
        transform.run();
        volk_32fc_magnitude_squared_32f(d_power.data(), transform.out(), size);
        const double bins = step * pair.cycles * static_cast<double>(size);
        for (index k = -steps; k <= steps; ++k) {
            scores[k + steps] +=
                d_power[floor_index(static_cast<double>(k) * bins + 0.5) & (size - 1)];
        }
    }
    const auto best = std::max_element(scores.begin(), scores.end());
    return { *best > scores[steps] ? step * static_cast<double>(best - scores.begin() - steps) : 0,
             *best, static_cast<double>(d_beats.size()) };
}

// Two Newton steps on the sum of squared correlations.
double sco_search::refined(double sco) const
{
    for (int step = 0; step < 2; ++step) {
        double gradient = 0;
        double curvature = 1e-30;
        for (const beat& pair : d_beats) {
            const auto runs = static_cast<double>(pair.sums.size());
            const cdouble advance = phasor(-sco * pair.cycles);
            cdouble phase = 1;
            cdouble sum;
            cdouble moment;
            double time = -(runs - 1) / 2;
            for (const cfloat value : pair.sums) {
                const cdouble rotated = product(cdouble(value), phase);
                sum += rotated;
                moment += time++ * rotated;
                phase = product(phase, advance);
            }
            gradient += two_pi * pair.cycles * std::imag(moment * std::conj(sum));
            curvature += std::norm(sum) * std::pow(two_pi * pair.cycles * runs, 2) / 12;
        }
        const double range = sco_headroom * d_max_sco;
        sco = std::clamp(sco + gradient / curvature, -range, range);
    }
    return sco;
}

} // namespace gr::rydberg::dsp
