// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A frame is this fraction of the step. Longer bursts stand out in the whole step.
constexpr index frames_in_step = 10;

//! Later replicas are left out of the frames, for speed.
constexpr index framed_replicas = 4;

//! A frame's peak is looked into from this share of the threshold on.
constexpr double worth_a_look = 0.45;

//! The matched filters begin and end at so many places in a frame. Their frequencies are in steps
//! of a quarter of a frame's resolution, and reach so many to each side.
constexpr index places_in_frame = 12;
constexpr index frequency_steps = 3;

//! A frame with this many times the noise's energy holds a click, or a wide emitter's start or
//! stop. Its replicas are then correlated, so its threshold is doubled.
constexpr double loud_frame = 1.3;

} // namespace

void burst_detector::to_time(const folded_spectrum& spectrum, const floats8& weights)
{
    const bin_range range = spectrum.unmirrored();
    complex_ifft& inverse = d_inverse.of(handy_size(std::max<index>(range.size(), 256)));
    d_scales.resize(8 * range.size());
    for (index i = 0; i < range.size(); ++i) {
        const floats8 squares = weights / spectrum.noise[range.first + i];
        std::memcpy(&d_scales[8 * i], &squares, sizeof squares);
    }
    volk_32f_sqrt_32f(d_scales.data(), d_scales.data(), d_scales.size());
    const auto scales = [&](index i) {
        floats8 made;
        std::memcpy(&made, &d_scales[8 * (i - range.first)], sizeof made);
        return made;
    };
    spectrum.transpose(range, scales, d_replicas);
    for (auto& replica : d_replicas) {
        replica.resize(inverse.size());
        inverse.run(replica.data());
        std::copy_n(inverse.out(), inverse.size(), replica.begin());
    }

    const auto count = static_cast<double>(inverse.size());
    const double level = count / (spectrum.filled - 44.0 / 35 * spectrum.taper);
    d_noise.resize(inverse.size());
    for (index n = 0; n < inverse.size(); ++n) {
        // Lines that were taken out leave a little beyond the window.
        const double window = spectrum.window(static_cast<double>(n) / count);
        d_noise[n] = static_cast<float>(level * std::max(window * window, 0.3));
    }
    d_window.resize(handy_size(inverse.size() / frames_in_step));
    for (index n = 0; n < length(d_window); ++n) {
        const double x =
            (2 * static_cast<double>(n) + 1) / static_cast<double>(d_window.size()) - 1;
        d_window[n] = static_cast<float>(1 - x * x * x * x);
    }
}

//! Padded to twice its length, so that no frequency falls far between two bins.
void burst_detector::add_frame(index first, index replicas, std::vector<float>& energies)
{
    complex_fft& forward = d_forward.of(2 * length(d_window));
    const bin_range held =
        bin_range{ first, first + length(d_window) }.within({ 0, length(d_noise) });
    for (index z = 0; z < replicas; ++z) {
        std::fill_n(reinterpret_cast<float*>(forward.in()), 2 * forward.size(), 0.0F);
        volk_32fc_32f_multiply_32fc(forward.in(), &d_replicas[z][held.first],
                                    &d_window[held.first - first], held.size());
        forward.run();
        for (index f = 0; f < length(energies); ++f) {
            energies[f] += std::norm(forward.out()[f]);
        }
    }
}

//! Near a frame, and a frequency in cycles for each sample. `excess` is the energy over the
//! noise's.
burst_detector::burst
burst_detector::matched(const folded_spectrum& spectrum, index first, double frequency) const
{
    const index size = length(d_window);
    const index slot = size / places_in_frame + 1;
    const index filled = floor_index(spectrum.filled * static_cast<double>(d_noise.size()));
    const bin_range near = bin_range{ first, first + size }.widened(size / 2).within({ 0, filled });
    const index slots = near.size() / slot;
    std::vector<snapshot> sums(slots + 1);
    std::vector<float> noise(slots + 1);
    for (index s = 0; s < slots; ++s) {
        const auto from = d_noise.begin() + near.first + s * slot;
        noise[s + 1] = std::accumulate(from, from + slot, noise[s]);
    }
    const volk::vector<cfloat> ones(near.size(), 1.0F);
    volk::vector<cfloat> tone(near.size());
    burst best{};
    for (index step = -frequency_steps; step <= frequency_steps; ++step) {
        const double tried = frequency + static_cast<double>(step) / static_cast<double>(4 * size);
        rotate(tone.data(), ones.data(), near.size(), tried, 0);
        for (index s = 0; s < slots; ++s) {
            for (index z = 0; z < spectrum.replicas; ++z) {
                sums[s + 1].set(z, sums[s][z] + inner(&d_replicas[z][near.first + s * slot],
                                                      &tone[s * slot], slot));
            }
        }
        for (index end = 2; end <= slots; ++end) {
            for (index start = 0; start + 2 <= end; ++start) {
                snapshot sum = sums[end];
                sum.add(sums[start], -1);
                const float energy = total(sum.powers()) / (noise[end] - noise[start]);
                if (energy > best.excess) {
                    const auto count = static_cast<double>(d_noise.size());
                    const index middle = spectrum.zero + std::lround(tried * count);
                    const index lobe =
                        ceil_index(1.2 * count / static_cast<double>((end - start) * slot));
                    best = { sum, bin_range{ middle, middle + 1 }.widened(lobe), energy };
                }
            }
        }
    }
    return best;
}

std::vector<burst_detector::burst> burst_detector::search(const folded_spectrum& spectrum,
                                                          const energy_detector& detector)
{
    to_time(spectrum, detector.weights());
    const index size = length(d_window);
    const index replicas = std::min(spectrum.replicas, framed_replicas);
    const index filled = floor_index(spectrum.filled * static_cast<double>(d_noise.size()));
    std::vector<float> energies(2 * size * spectrum.unmirrored().size() / length(d_noise));
    float weights = 0;
    for (index z = 0; z < replicas; ++z) {
        weights += detector.weights()[z];
    }
    std::vector<burst> found;
    for (index first = -size / 4; first + size / 2 < filled; first += size / 2) {
        double noise = 0;
        for (index n = std::max<index>(-first, 0); n < std::min(size, filled - first); ++n) {
            noise += d_window[n] * d_window[n] * d_noise[first + n];
        }
        std::fill(energies.begin(), energies.end(), 0.0F);
        add_frame(first, replicas, energies);
        const auto peak = std::max_element(energies.begin(), energies.end());
        // The peak's own share is left out of the frame's level.
        const double level = (std::accumulate(energies.begin(), energies.end(), 0.0) - 3 * *peak) /
                             static_cast<double>(length(energies)) / (weights * noise);
        const double threshold =
            detector.threshold(1) * (level > loud_frame ? 2 * level : std::max(level, 1.0));
        if (!(*peak > worth_a_look * threshold * noise)) {
            continue;
        }
        burst made =
            matched(spectrum, first,
                    static_cast<double>(peak - energies.begin()) / static_cast<double>(2 * size));
        made.excess /= static_cast<float>(threshold);
        if (made.excess > 1) {
            const floats8& noises = spectrum.noise[std::clamp<index>(
                (made.bins.first + made.bins.end) / 2, 0, length(spectrum.bins) - 1)];
            const float size_now = std::sqrt(total(made.signature.powers()));
            for (index z = 0; z < spectrum.replicas; ++z) {
                made.signature.set(z, made.signature[z] *
                                          std::sqrt(noises[z] / detector.weights()[z]) / size_now);
            }
            made.bins = made.bins.within(spectrum.all());
            found.push_back(made);
        }
    }

    std::sort(found.begin(), found.end(),
              [](const burst& a, const burst& b) { return a.excess > b.excess; });
    std::vector<burst> kept;
    for (const burst& one : found) {
        const auto overlaps = [&](const burst& other) {
            return one.bins.within(other.bins).size() > 0;
        };
        if (std::none_of(kept.begin(), kept.end(), overlaps)) {
            kept.push_back(one);
        }
    }
    return kept;
}

} // namespace gr::rydberg::dsp
