// SPDX-License-Identifier: GPL-3.0-or-later
// The global searches of frame_fit. Its Gauss-Newton steps find only the nearest maximum.
#include "frame_fit.h"

namespace gr::rydberg::dsp {

namespace {

//! The CFO moves only to a peak with this many times the power of the present one. Empirical: it
//! keeps noise from moving a CFO that is right.
constexpr float min_peak_ratio = 2;

//! The most cycles that a trial SCO may rotate a replica by within one sum: a loss of 0.6 dB.
constexpr double max_trial_cycles = 0.2;

} // namespace

// Another carrier in the preamble can pull the frequency onto a wrong peak. Squaring removes BPSK,
// and the fourth power QAM. That leaves a line at a multiple of the remaining CFO, which is
// searched to one resolution cell.
void frame_fit::search_cfo()
{
    const int order = d_settings.format.points.symmetry();
    complex_fft& periodogram = d_transforms.of(next_power_of_two(4 * d_count));
    std::fill_n(periodogram.in(), periodogram.size(), 0.0F);
    // The fourth power of the preamble has the opposite sign to that of QAM.
    for (index i = order == 2 ? 0 : d_settings.format.preamble_symbols(); i < d_count; ++i) {
        const cfloat symbol = d_combined[i] / (1 + d_snr[i]);
        const cfloat square = product(symbol, symbol);
        periodogram.in()[i] = order == 2 ? square : product(square, square);
    }
    periodogram.run();
    const auto power = [&](index bin) {
        return std::norm(periodogram.out()[bin & (periodogram.size() - 1)]);
    };
    const index last_bin = order * periodogram.size() / d_settings.format.preamble_symbols();
    index best = 0;
    for (index bin = -last_bin; bin <= last_bin; ++bin) {
        best = power(bin) > power(best) ? bin : best;
    }
    if (power(best) > min_peak_ratio * power(0)) {
        retune(static_cast<double>(best) / static_cast<double>(order * periodogram.size()) /
                   symbol_time(),
               0, 0);
        estimate(d_settings.format.preamble_symbols()); // the decisions so far are void
    }
}

// Where one replica holds most of the power, the preamble can leave the SCO on a wrong peak and
// the weak replicas unused. So every SCO is tried once more, holding the frequency at `pivot`, the
// mean IF weighted by SNR. Unlike sco_search this is decision-directed: it takes each replica
// against the symbols, and not against each other replica.
void frame_fit::search_sco()
{
    const auto& branches = d_model.branches();
    double total = 1e-30;
    double pivot = 0;
    for (index m = 0; m < length(branches); ++m) {
        total += branches[m].shrinkage * branches[m].snr();
        pivot += branches[m].shrinkage * branches[m].snr() * d_frequencies[m];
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
    const index first = ceil_index((-range - d_sync.sco) / step);
    const index last = floor_index((range - d_sync.sco) / step);
    if (last - first > 4 * d_count) {
        return; // the shifts exceed the symbol rate, and the symbols hold no trace of them
    }
    // The periodogram of each replica, from sums over runs short enough to be coherent.
    const double fastest = (range + std::abs(d_sync.sco)) * arm * symbol_time();
    const index run = std::clamp<index>(floor_index(max_trial_cycles / fastest), 1, d_count);
    complex_fft& periodogram = d_transforms.of(next_power_of_two(8 * (d_count / run + 1)));
    const index size = periodogram.size();
    std::vector<double> likelihood(last - first + 1);
    double present = 0;
    for (index m = 0; m < length(branches); ++m) {
        std::fill_n(periodogram.in(), size, 0.0F);
        for (index i = 0; i < d_count; i += run) {
            periodogram.in()[i / run] =
                inner(&d_symbols[m][i], &d_soft.mean[i], std::min(run, d_count - i));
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
        const double sco = step * static_cast<double>(first + (best - likelihood.begin()));
        retune(-sco * pivot, sco, 0);
    }
}

} // namespace gr::rydberg::dsp
