// SPDX-License-Identifier: GPL-3.0-or-later
#include "folded_spectrum.h"

#include "step_floor.h"
#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! Each edge of the window takes this share of a dwell. Longer ones would lose short bursts.
constexpr double taper_share = 0.02;

//! Hum leaks up to this many times the inverse of that time, but no further than the second times
//! the rate.
constexpr double hum_reach = 3;
constexpr double most_hum = 0.1;

//! These are in rates: the margin to each side, and the widest hump that is not the floor's.
constexpr double residue_margin = 0.1;
constexpr double widest_hump = 0.6;

//! The clock is measured from this SNR on. A moving signature adds the second, in rad².
constexpr double least_clock_snr = 30;
constexpr double clock_phase_variance = 0.0025;

//! It is averaged over at most so many good steps.
constexpr double clock_memory = 50;

//! Aliases of the comb's lines from this order on are too weak for their slope to matter.
constexpr index first_weak_order = 2;

//! The floor is at most 63 dB under the strongest emitter's peak, which keeps its leftovers out.
constexpr float dynamic_range = 2e6F;

//! The comb's lines are taken to end at this one.
constexpr double last_comb_line = 32;

//! In pieces, so that floats keep their digits.
double sum_of(const float* samples, index count)
{
    constexpr index piece = 256;
    double sum = 0;
    for (index first = 0; first < count; first += piece) {
        float part = 0;
        volk_32f_accumulator_s32f(&part, samples + first, std::min(piece, count - first));
        sum += part;
    }
    return sum;
}

} // namespace

const cfloat* spectrum_folder::transform(const float* samples, index count, index size)
{
    real_fft& whole = d_whole.of(size);
    float* in = whole.in();
    const auto mean = static_cast<float>(sum_of(samples, count) / static_cast<double>(count));
    std::transform(samples, samples + count, in, [&](float sample) { return sample - mean; });
    std::fill(in + count, in + size, 0.0F);
    const index edge = ceil_index(d_made.taper * static_cast<double>(size));
    for (index n = 0; n < edge; ++n) {
        const auto gain =
            static_cast<float>(d_made.window(static_cast<double>(n) / static_cast<double>(size)));
        in[n] *= gain;
        in[count - 1 - n] *= gain;
    }
    whole.run();
    return whole.out();
}

// The rate is no whole number of bins, so each replica goes through the time domain, where it can
// be shifted by a part of one.
void spectrum_folder::extract(const cfloat* spectrum, index size, double rate)
{
    const index count = handy_size(length(d_made.bins));
    complex_ifft& inverse = d_inverse.of(count);
    d_replicas.resize(d_made.replicas);
    for (index z = 0; z < d_made.replicas; ++z) {
        const double line = line_of_replica(z) * rate;
        const index nearest = std::lround(line);
        for (index i = -d_made.zero; i < count - d_made.zero; ++i) {
            const index f = nearest + i;
            const index place = std::abs(f) > size / 2 ? size - std::abs(f) : std::abs(f);
            const bool is_mirrored = (f < 0) != (std::abs(f) > size / 2);
            inverse.in()[i < 0 ? i + count : i] =
                is_mirrored ? std::conj(spectrum[place]) : spectrum[place];
        }
        inverse.run();
        d_replicas[z].resize(count);
        rotate(d_replicas[z].data(), inverse.out(), count,
               (static_cast<double>(nearest) - line) / static_cast<double>(count), 0);
    }
}

// If the rate is off, the phase between neighbouring replicas turns from the step's first half to
// its second. The direct replica is left out, since it has the hum.
void spectrum_folder::follow_clock(double rate)
{
    const index count = length(d_replicas[0]);
    const index half = floor_index(d_made.filled * static_cast<double>(count) / 2);
    cdouble turn;
    for (index z = 1; z + 2 < d_made.replicas; ++z) {
        const cfloat* lower = d_replicas[z % 2 == 0 ? z : z + 2].data();
        const cfloat* upper = d_replicas[z % 2 == 0 ? z + 2 : z].data();
        const double variance = static_cast<double>(inner(lower, lower, 2 * half).real()) *
                                inner(upper, upper, 2 * half).real() /
                                static_cast<double>(4 * half);
        turn += cdouble(inner(upper + half, lower + half, half)) *
                std::conj(cdouble(inner(upper, lower, half))) / (variance + 1e-300);
    }
    if (!(std::abs(turn) > least_clock_snr)) {
        return;
    }
    const double weight = 1 / (1 + 1 / (std::abs(turn) * clock_phase_variance));
    d_clock_weight = std::min(d_clock_weight + weight, clock_memory);
    const double shift = weight / d_clock_weight * std::arg(turn) / (pi * d_made.filled); // in bins
    d_clock_error += shift / rate;
    for (index z = 1; z < d_made.replicas; ++z) {
        rotate(d_replicas[z], -line_of_replica(z) * shift / static_cast<double>(count), 0);
    }
}

// Each is a constant under the window. A slope takes up the laser's drift and the clock's error.
void spectrum_folder::remove_comb_lines()
{
    const index count = length(d_replicas[0]);
    std::array<volk::vector<cfloat>, 2> shapes{ volk::vector<cfloat>(count),
                                                volk::vector<cfloat>(count) };
    for (index n = 0; n < count; ++n) {
        const double time = static_cast<double>(n) / static_cast<double>(count);
        shapes[0][n] = static_cast<float>(d_made.window(time));
        shapes[1][n] = shapes[0][n] * static_cast<float>(time - d_made.filled / 2);
    }
    volk::vector<cfloat> line(count);
    for (index order = 0; order < length(d_made.comb_residues); ++order) {
        for (index term = 0; term < (order < first_weak_order ? 2 : 1); ++term) {
            rotate(line.data(), shapes[term].data(), count,
                   d_made.comb_residues[order] / static_cast<double>(count), 0);
            const float norm = inner(line.data(), line.data(), count).real();
            for (auto& replica : d_replicas) {
                add_scaled(replica.data(), line.data(),
                           -inner(replica.data(), line.data(), count) / norm, count);
            }
        }
    }
}

// Values are scaled to a floor of about 1, so that their powers and products all fit a float.
void spectrum_folder::gather(const std::vector<float>& floor, double rate, index hum)
{
    const index count = length(d_replicas[0]);
    const index bins = length(d_made.bins);
    const float unit = floor[std::lround(rate)];
    const float scale = 1 / (std::sqrt(unit) * static_cast<float>(count));
    const float per_unit = 1 / unit;
    d_made.to_power *= unit;
    complex_fft& forward = d_forward.of(count);
    d_made.floor.assign(bins, floats8{} + folded_spectrum::unusable);
    float peaks = 0;
    for (index z = 0; z < d_made.replicas; ++z) {
        forward.run(d_replicas[z].data());
        const index first = std::lround(line_of_replica(z) * rate) - d_made.zero;
        // The bins are cut from the transform's two ends.
        cfloat* values = d_replicas[z].data();
        const cfloat* end = forward.out() + count;
        const auto scaled = [=](cfloat value) { return scale * value; };
        std::transform(end - d_made.zero, end, values, scaled);
        std::transform(forward.out(), forward.out() + bins - d_made.zero, values + d_made.zero,
                       scaled);
        float peak = 0;
        for (index i = 0; i < bins; ++i) {
            d_made.bins[i].set(z, values[i]);
        }
        for (index i = 0; i < bins; ++i) {
            if (const index f = std::abs(first + i); f >= hum && f < length(floor)) {
                d_made.floor[i][z] = floor[f] * per_unit;
                peak = std::max(peak, std::norm(values[i]));
            }
        }
        peaks += peak;
    }
    if (const float least = peaks / dynamic_range; least > 0.3F) {
        for (floats8& level : d_made.floor) {
            level = level > least ? level : floats8{} + least;
        }
    }
    d_made.noise = d_made.floor;
    d_made.nulls.assign(bins, folded_spectrum::null_kind::none);
}

folded_spectrum& spectrum_folder::fold(const float* samples, index count, double rate)
{
    const index size = handy_size(count);
    const auto span = static_cast<double>(size);
    d_made.replicas = d_settings.replicas();
    d_made.bin = d_settings.sample_rate / span;
    d_made.filled = static_cast<double>(count) / span;
    d_made.taper = std::min(taper_share * d_settings.dwell * d_made.bin, d_made.filled / 4);
    d_made.to_power = 1 / (span * span * d_made.window_energy());
    const double stated = rate / d_made.bin;
    d_made.zero = ceil_index(residue_margin * stated);
    d_made.bins.resize(2 * d_made.zero + ceil_index(stated / 2));

    const cfloat* spectrum = transform(samples, count, size);
    const double top = (static_cast<double>(d_made.replicas) / 2 + residue_margin) * stated + 2;
    const index hum = ceil_index(std::min(hum_reach / d_made.taper, most_hum * stated));
    const std::vector<float> floor = noise_floor(spectrum, std::min(ceil_index(top), size / 2), hum,
                                                 ceil_index(widest_hump * stated));
    extract(spectrum, size, stated * (1 + d_clock_error));
    follow_clock(stated);
    d_made.half_rate = stated * (1 + d_clock_error) / 2;
    d_made.comb_residues.clear();
    const index orders =
        std::min<index>(floor_index(last_comb_line * rate / d_settings.recorder_rate), 3);
    for (index order = 0; order <= orders; ++order) {
        const double shift = static_cast<double>(order) * d_settings.recorder_rate / d_made.bin;
        d_made.comb_residues.push_back(std::abs(std::remainder(shift, 2 * d_made.half_rate)));
    }
    remove_comb_lines();
    gather(floor, 2 * d_made.half_rate, hum);
    return d_made;
}

} // namespace gr::rydberg::dsp
