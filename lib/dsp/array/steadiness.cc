// SPDX-License-Identifier: GPL-3.0-or-later
#include "steadiness.h"

#include "dsp/core/chance_limit.h"

namespace gr::rydberg::dsp {

namespace {

//! Bounds the cost. What moves the gains moves those of the first replicas too.
constexpr index compared_replicas = 12;

//! In symbols. Each further length is four times the last.
constexpr index shortest_block = 32;

//! Steady gains exceed this about once in 1e5 times.
constexpr chance_limit steady_scatter{ 4.3, 6.5 };

} // namespace

double
moving_share(const replica_rows& symbols, const soft_symbols& soft, const array_model& steady)
{
    const sample_window over = steady.over();
    const index block = std::min(shortest_block, std::max<index>(over.size() / 4, 1));
    const index replicas = std::min(length(symbols), compared_replicas);
    const cvector gains = steady.gains().head(replicas);
    index blocks = over.size() / block;
    cmatrix errors(replicas, blocks);
    std::vector<double> energies(blocks);
    for (index b = 0; b < blocks; ++b) {
        const index first = over.first + b * block;
        energies[b] = soft.total_energy(first, first + block);
        for (index m = 0; m < replicas; ++m) {
            errors(m, b) = cdouble(inner(&symbols[m][first], &soft.mean[first], block)) -
                           energies[b] * gains[m];
        }
    }
    const cmatrix white = steady.whitening(replicas);
    errors = white * errors;
    const cvector signal = white * gains;
    const double snr = signal.squaredNorm() + 1e-300;

    // Phase noise and fading move the gains along themselves, where a test of its own is keener.
    double excess = 0;
    for (; blocks >= 2; blocks = (blocks + 3) / 4) {
        double all = 0;
        double common = 0;
        for (index b = 0; b < blocks; ++b) {
            all += errors.col(b).squaredNorm() / energies[b];
            common += std::norm(signal.dot(errors.col(b))) / (snr * energies[b]);
            if (b > 0) {
                errors.col(b / 4) = errors.col(b) + (b % 4 > 0 ? 1.0 : 0.0) * errors.col(b / 4);
                energies[b / 4] = energies[b] + (b % 4 > 0 ? energies[b / 4] : 0);
            }
        }
        const auto each = static_cast<double>(blocks - 1);
        for (const auto& [sum, freedom] :
             { std::pair(common, each), { all, each * static_cast<double>(replicas) } }) {
            excess = sum > steady_scatter(freedom) ? std::max(excess, sum - freedom) : excess;
        }
    }
    return excess / (snr * static_cast<double>(over.size()) + excess);
}

} // namespace gr::rydberg::dsp
