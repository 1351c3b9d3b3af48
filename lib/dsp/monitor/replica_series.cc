// SPDX-License-Identifier: GPL-3.0-or-later
#include "replica_series.h"

#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The matched filters begin and end at so many places in a frame. Their frequencies are in steps
//! of a quarter of a frame's resolution, and reach so many to each side.
constexpr index places_in_frame = 16;
constexpr index frequency_steps = 2;

//! The floor is taken to be at most this much too high.
constexpr float most_floor_bias = 0.2F;

//! What the noise was raised by is a bound, and mostly one on steady lines, of which a short filter
//! passes little. This share of it counts.
constexpr float raised_share = 0.1F;

//! The weights over the noise, from the residue 0 on. The floor is measured again for that, since
//! emitters that have now been taken out raise it a little.
RYDBERG_VECTORISED
void weigh_noise(const folded_spectrum& spectrum, const lanes::stored& weights, lanes::vector& made)
{
    constexpr float prior_bins = 100;
    floats8 sums = floats8{} + prior_bins;
    floats8 counts = sums;
    const bin_range range = spectrum.unmirrored();
    for (index i = range.first; i < range.end; ++i) {
        if (spectrum.nulls[i] == folded_spectrum::null_kind::none) {
            const floats8 is_quiet = spectrum.is_quiet(i);
            sums += is_quiet * spectrum.bins[i].powers() / spectrum.floor[i];
            counts += is_quiet;
        }
    }
    const floats8 shares =
        lanes::min(lanes::max(sums / counts, floats8{} + 1 - most_floor_bias), floats8{} + 1);
    for (index i = range.first; i < range.end; ++i) {
        const floats8 raised = spectrum.noise[i] - spectrum.floor[i];
        made[i - range.first] = weights / (shares * spectrum.floor[i] + raised_share * raised);
    }
}

//! The run of two or more slots with the most energy over its noise, from their running sums.
RYDBERG_VECTORISED
std::pair<bin_range, float> best_run(const std::vector<snapshot>& sums,
                                     const std::vector<float>& noise)
{
    std::pair<bin_range, float> best{ { 0, 0 }, 0 };
    for (index end = 2; end < length(sums); ++end) {
        for (index start = 0; start + 2 <= end; ++start) {
            const float energy = lanes::sum((sums[end] - sums[start]).powers());
            if (energy > best.second * (noise[end] - noise[start])) {
                best = { { start, end }, energy / (noise[end] - noise[start]) };
            }
        }
    }
    return best;
}

} // namespace

void replica_series::make(const folded_spectrum& spectrum, const lanes::stored& weights)
{
    const bin_range range = spectrum.unmirrored();
    complex_ifft& inverse = d_inverse.of(handy_size(std::max<index>(range.size(), 256)));
    d_weights = weights;
    d_replicas = spectrum.replicas;
    d_scales.resize(range.size());
    weigh_noise(spectrum, weights, d_scales);
    auto* scales = reinterpret_cast<float*>(d_scales.data());
    volk_32f_sqrt_32f(scales, scales, 8 * d_scales.size());
    transpose(&spectrum.bins[range.first], d_scales, d_rows);
    for (index z = 0; z < d_replicas; ++z) {
        volk::vector<cfloat>& row = d_rows[z];
        row.resize(std::max(length(row), inverse.size()));
        std::fill(row.begin() + range.size(), row.end(), 0.0F);
        inverse.run(row.data());
        std::copy_n(inverse.out(), inverse.size(), row.begin());
    }

    const auto count = static_cast<double>(inverse.size());
    const double level = count / spectrum.window_energy();
    d_filled = floor_index(spectrum.filled * count);
    d_noise.resize(inverse.size());
    for (index n = 0; n < inverse.size(); ++n) {
        // Lines that were taken out leave a little beyond the window.
        const double window = spectrum.window(static_cast<double>(n) / count);
        d_noise[n] = static_cast<float>(level * std::max(window * window, 0.3));
    }
}

replica_series::match replica_series::best_match(bin_range frame, double frequency) const
{
    const index slot = frame.size() / places_in_frame + 1;
    const bin_range near = frame.widened(frame.size() / 2).within({ 0, d_filled });
    const index slots = near.size() / slot;
    // The slots end where the step does, if it ends here.
    const index first = near.end == d_filled ? near.end - slots * slot : near.first;
    std::vector<snapshot> sums(slots + 1);
    std::vector<float> noise(slots + 1);
    for (index s = 0; s < slots; ++s) {
        const auto from = d_noise.begin() + first + s * slot;
        noise[s + 1] = std::accumulate(from, from + slot, noise[s]);
    }
    const volk::vector<cfloat> ones(near.size(), 1.0F);
    volk::vector<cfloat> tone(near.size());
    match best{};
    for (index step = -frequency_steps; step <= frequency_steps; ++step) {
        const double tried =
            frequency + static_cast<double>(step) / static_cast<double>(4 * frame.size());
        rotate(tone.data(), ones.data(), near.size(), tried, 0);
        for (index s = 0; s < slots; ++s) {
            for (index z = 0; z < d_replicas; ++z) {
                const cfloat part = inner(replica(z) + first + s * slot, &tone[s * slot], slot);
                sums[s + 1].set(z, sums[s][z] + part);
            }
        }
        if (const auto [run, energy] = best_run(sums, noise); energy > best.energy) {
            best = { sums[run.end] - sums[run.first],
                     { first + run.first * slot, first + run.end * slot },
                     tried,
                     energy };
        }
    }
    return best;
}

double replica_series::steady_level(const match& found) const
{
    const float size = std::sqrt(lanes::sum(found.sum.powers()));
    volk::vector<cfloat> along(d_filled);
    for (index z = 0; z < d_replicas; ++z) {
        add_scaled(along.data(), replica(z), std::conj(found.sum[z]) / size, d_filled);
    }
    const index count = found.samples.size();
    const bin_range own = found.samples.widened(count / 2);
    const volk::vector<cfloat> ones(count, 1.0F);
    volk::vector<cfloat> tone(count);
    double energy = 0;
    double noise = 1e-30;
    for (const double beside : { -0.8, 0.0, 0.8 }) {
        const double frequency = found.frequency + beside / static_cast<double>(count);
        rotate(tone.data(), ones.data(), count, frequency, 0);
        for (index first = 0; first + count <= d_filled; first += count / 2) {
            if (own.within({ first, first + count }).size() <= 0) {
                energy += std::norm(inner(&along[first], tone.data(), count));
                noise += d_noise[first + count / 2] * static_cast<double>(count);
            }
        }
    }
    return energy / noise;
}

index replica_series::bin_of(const folded_spectrum& spectrum, const match& found) const
{
    const index place = std::lround(found.frequency * static_cast<double>(size()));
    return spectrum.zero + std::clamp<index>(place, 0, length(d_scales) - 1);
}

bin_range replica_series::lobe_of(const folded_spectrum& spectrum, const match& found) const
{
    const index middle = bin_of(spectrum, found);
    const index lobe = 6 * size() / (5 * std::max<index>(found.samples.size(), 1)) + 1;
    return bin_range{ middle, middle + 1 }.widened(lobe).within(spectrum.all());
}

replica_set_report replica_series::measure(const folded_spectrum& spectrum,
                                           const match& found) const
{
    const auto count = static_cast<double>(size());
    double window = 0;
    double noise = 0;
    for (index n = found.samples.first; n < found.samples.end; ++n) {
        window += spectrum.window(static_cast<double>(n) / count);
        noise += d_noise[n];
    }
    // A start or a stop within the window's edge is the step's own.
    const double start = static_cast<double>(found.samples.first) / count;
    const double stop = static_cast<double>(found.samples.end) / count;
    replica_set_report made{};
    made.start = (start < spectrum.taper ? 0 : start) / spectrum.bin;
    made.stop = (stop > spectrum.filled - spectrum.taper ? spectrum.filled : stop) / spectrum.bin;
    made.residue = found.frequency * count * spectrum.bin;
    made.width = 1.3 * spectrum.bin / (stop - start);
    made.uncertainty = made.width / std::sqrt(found.energy);
    made.snr = std::max(found.energy - lanes::sum(d_weights), 1.0F);
    const index middle = bin_of(spectrum, found);
    made.is_blended = spectrum.nulls[middle] == folded_spectrum::null_kind::none ? 0 : 1;
    for (index z = 0; z < spectrum.replicas; ++z) {
        const double unit = std::sqrt(spectrum.to_power * spectrum.window_energy()) /
                            (window * d_scales[middle - spectrum.zero][z]);
        made.values[z] = cdouble(found.sum[z]) * unit;
        made.variances[z] = d_weights[z] * noise * unit * unit;
    }
    return made;
}

} // namespace gr::rydberg::dsp
