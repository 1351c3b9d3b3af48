// SPDX-License-Identifier: GPL-3.0-or-later
#include "energy_detector.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! Noise passes a threshold with a chance of under exp(−this), by the bound of Laurent and Massart.
//! The true chance is about 1e-11, and an hour has some 1e9 trials.
constexpr double rarity = 17.5;

//! The floor may be this much too low.
constexpr double floor_error = 0.05;

//! A bin with over so many times the noise's energy is left out of the noise's statistics.
constexpr float loud_bin = 4;

//! Up to this largest eigenvalue, the correlation hardly raises a threshold.
constexpr double barely_correlated = 1.1;

//! The lags over which the bins' correlation is summed.
constexpr index bin_lags = 32;

//! A block belongs to a hump if it has so many times the noise's energy.
constexpr float hump_level = 1.25F;

RYDBERG_VECTORISED
void weigh_bins(const folded_spectrum& spectrum,
                const lanes::stored& weights,
                bin_range range,
                float* __restrict energy,
                float* __restrict expected)
{
    for (index i = range.first; i < range.end; ++i) {
        const floats8 scales = weights / spectrum.noise[i];
        energy[i] = lanes::sum(scales * spectrum.bins[i].powers());
        expected[i] = lanes::sum(scales * spectrum.floor[i]);
    }
}

//! One over the floor, or 0 in a bin with over some energy.
RYDBERG_VECTORISED
void invert_floor(const floats8* floor, const float* energy, float loud, lanes::vector& scales)
{
    for (index i = 0; i < length(scales); ++i) {
        scales[i] = (energy[i] > loud ? 0.0F : 1.0F) / floor[i];
    }
}

} // namespace

energy_detector::energy_detector(const step_settings& settings)
{
    for (index z = 0; z < settings.replicas(); ++z) {
        d_gains[z] = static_cast<float>(settings.gains[z]);
    }
}

void energy_detector::begin(const folded_spectrum& spectrum)
{
    // An emitter at the threshold has some replicas well over the noise, and those count alike.
    const floats8 snrs = d_gains / spectrum.floor[length(spectrum.bins) / 2];
    float best = 1e-30F;
    for (index z = 0; z < spectrum.replicas; ++z) {
        best = std::max(best, snrs[z]);
    }
    for (index z = 0; z < spectrum.replicas; ++z) {
        d_weights[z] = std::min(1.0F, 3 * snrs[z] / best);
    }
    d_energy.resize(spectrum.bins.size());
    d_expected.resize(spectrum.bins.size());
    d_ignored.clear();
    update(spectrum, spectrum.all());
    measure_correlation(spectrum);
}

void energy_detector::measure_correlation(const folded_spectrum& spectrum)
{
    const bin_range range = spectrum.unmirrored();
    const float loud = loud_bin * lanes::sum(d_weights);
    d_scales.resize(range.size());
    invert_floor(&spectrum.floor[range.first], &d_energy[range.first], loud, d_scales);
    transpose(&spectrum.bins[range.first], d_scales, d_rows);
    const auto product_of = [&](index y, index z, index lag) {
        return cdouble(inner(d_rows[y].data() + lag, d_rows[z].data(), range.size() - lag));
    };
    std::array<double, most_monitored> powers{};
    std::array<double, most_monitored> sums{};
    d_squares = lanes::sum(d_weights * d_weights);
    for (index z = 0; z < spectrum.replicas; ++z) {
        powers[z] = product_of(z, z, 0).real() + 1e-30;
        sums[z] = d_weights[z];
        for (index y = 0; y < z; ++y) {
            // Chance alone gives a squared coefficient of about one over the number of bins.
            const double squared = std::norm(product_of(y, z, 0)) / (powers[y] * powers[z]) -
                                   4 / static_cast<double>(range.size());
            const double weighted = std::max(squared, 0.0) * d_weights[z] * d_weights[y];
            d_squares += 2 * weighted;
            sums[y] += std::sqrt(weighted);
            sums[z] += std::sqrt(weighted);
        }
    }
    d_largest = std::min(*std::max_element(sums.begin(), sums.end()), std::sqrt(d_squares));
    // The correlation is smooth in the lag, so few of the longer ones stand for all.
    double sum = 1;
    for (index lag = 1; lag <= bin_lags; lag += 1 + lag / 4) {
        const double both =
            std::norm((product_of(1, 1, lag) + product_of(2, 2, lag)) / (powers[1] + powers[2]));
        const index lags = 1 + lag / 4;
        sum += 2 * static_cast<double>(lags) * both;
    }
    d_dependence = std::max(1 / spectrum.filled, sum);
}

void energy_detector::update(const folded_spectrum& spectrum, bin_range changed)
{
    changed = changed.within(spectrum.all());
    weigh_bins(spectrum, d_weights, changed, d_energy.data(), d_expected.data());
    for (const bin_range run : d_ignored) {
        std::fill(d_energy.begin() + run.first, d_energy.begin() + run.end, 0.0F);
    }
}

void energy_detector::measure_again(const folded_spectrum& spectrum)
{
    if (d_largest > barely_correlated) {
        measure_correlation(spectrum);
    }
}

void energy_detector::ignore(bin_range run)
{
    d_ignored.push_back(run);
    std::fill(d_energy.begin() + run.first, d_energy.begin() + run.end, 0.0F);
}

double energy_detector::threshold(double snapshots) const
{
    return (1 + floor_error) * snapshots * lanes::sum(d_weights) +
           std::sqrt(2 * rarity * d_squares * snapshots) + rarity * d_largest;
}

std::optional<bin_range> energy_detector::strongest(bin_range among)
{
    // A shorter run has the higher mean, so the first length that passes has the answer.
    std::uint32_t peak = 0;
    volk_32f_index_max_32u(&peak, &d_energy[among.first], among.size());
    if (d_energy[among.first + peak] > threshold(1)) {
        return bin_range{ among.first + peak, among.first + peak + 1 };
    }
    d_sums.resize(among.size() + 1);
    for (index i = 0; i < among.size(); ++i) {
        d_sums[i + 1] = d_sums[i] + d_energy[among.first + i];
    }
    for (index size = 2; size <= among.size() / 2; size *= 2) {
        const double together = std::min(static_cast<double>(size), d_dependence);
        double best = together * threshold(static_cast<double>(size) / together);
        std::optional<bin_range> found;
        for (index i = 0; i + size <= among.size(); i += std::max<index>(size / 4, 1)) {
            if (const double sum = d_sums[i + size] - d_sums[i]; sum > best) {
                best = sum;
                found = bin_range{ among.first + i, among.first + i + size };
            }
        }
        if (found) {
            return found;
        }
    }
    return std::nullopt;
}

bin_range energy_detector::hump(bin_range run, index block) const
{
    const bin_range all{ 0, length(d_energy) };
    if (run.size() > block) { // too weak to tell
        return run.widened(all.size() / 7).within(all);
    }
    const index size = 3 * block;
    const auto stands_out = [&](bin_range bins) {
        bins = bins.within(all);
        float excess = 0;
        for (index i = bins.first; i < bins.end; ++i) {
            excess += d_energy[i] - hump_level * d_expected[i];
        }
        return excess > 0;
    };
    while (stands_out({ run.first - size, run.first })) {
        run.first -= size;
    }
    while (stands_out({ run.end, run.end + size })) {
        run.end += size;
    }
    return run.widened(size).within(all);
}

} // namespace gr::rydberg::dsp
