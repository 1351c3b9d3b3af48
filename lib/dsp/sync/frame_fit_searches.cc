// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of frame_fit that look for a better peak, where the rest climbs the one it is on.
#include "frame_fit.h"

namespace gr::rydberg::dsp {

complex_fft& frame_fit::transform_of(index at_least)
{
    const index size = next_power_of_two(at_least);
    return d_transforms.try_emplace(size, size).first->second;
}

// Another carrier in the preamble can pull the frequency onto a wrong peak. Squared, BPSK is a
// line.
void frame_fit::search_offset()
{
    complex_fft& periodogram = transform_of(4 * d_count);
    volk_32fc_x2_multiply_32fc(periodogram.in(), d_combined.data(), d_combined.data(), d_count);
    std::fill(periodogram.in() + d_count, periodogram.in() + periodogram.size(), 0.0F);
    periodogram.run();
    const auto power = [&](index bin) {
        return std::norm(periodogram.out()[bin & (periodogram.size() - 1)]);
    };
    const index reach = 2 * periodogram.size() / d_settings.format.preamble_bits();
    index best = 0;
    for (index bin = -reach; bin <= reach; ++bin) {
        best = power(bin) > power(best) ? bin : best;
    }
    if (power(best) > 2 * power(0)) {
        retune(static_cast<double>(best) / static_cast<double>(2 * periodogram.size()) /
                   symbol_time(),
               0, 0);
        estimate(d_settings.format.preamble_bits()); // the decisions so far are void
    }
}

// Where one replica holds most of the power, the preamble can leave the slope on a wrong
// peak and the weak replicas unused. The whole frame's decisions can tell, so every slope
// is tried once more, turning about the frequency that is already known.
void frame_fit::search_slope()
{
    const auto& branches = d_model.branches();
    double total = 1e-30;
    double pivot = 0;
    for (index m = 0; m < length(branches); ++m) {
        total += branches[m].trust * branches[m].snr();
        pivot += branches[m].trust * branches[m].snr() * d_frequencies[m];
    }
    pivot /= total;
    double arm = 0;
    for (const double frequency : d_frequencies) {
        arm = std::max(arm, std::abs(frequency - pivot));
    }
    const double range = d_settings.max_clock_error;
    const double step = 1 / (4 * static_cast<double>(d_count) * symbol_time() * arm);
    if (!(step < range)) {
        return;
    }
    const index first = ceil_index((-range - d_sync.slope) / step);
    const index last = floor_index((range - d_sync.slope) / step);
    if (last - first > 4 * d_count) {
        return; // the shifts exceed the bit rate, and the symbols hold no trace of them
    }
    // The periodogram of each replica, from sums over stretches short enough to be coherent.
    const double fastest = (range + std::abs(d_sync.slope)) * arm * symbol_time();
    const index run = std::clamp<index>(floor_index(0.2 / fastest), 1, d_count);
    complex_fft& periodogram = transform_of(8 * (d_count / run + 1));
    const index size = periodogram.size();
    std::vector<double> likelihood(last - first + 1);
    double present = 0;
    for (index m = 0; m < length(branches); ++m) {
        std::fill_n(periodogram.in(), size, 0.0F);
        for (index i = 0; i < d_count; i += run) {
            periodogram.in()[i / run] =
                dot(&d_symbols[m][i], &d_soft[i], std::min(run, d_count - i));
        }
        periodogram.run();
        const double bins =
            step * (d_frequencies[m] - pivot) * symbol_time() * static_cast<double>(run * size);
        for (index k = first; k <= last; ++k) {
            const index bin = (std::llround(static_cast<double>(k) * bins) % size + size) % size;
            likelihood[k - first] += std::norm(periodogram.out()[bin]) / branches[m].noise;
        }
        present += std::norm(periodogram.out()[0]) / branches[m].noise;
    }
    const auto best = std::max_element(likelihood.begin(), likelihood.end());
    if (*best > present) {
        const double slope = step * static_cast<double>(first + (best - likelihood.begin()));
        retune(-slope * pivot, slope, 0);
    }
}

} // namespace gr::rydberg::dsp
