// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The frames' lengths, as fractions of the step. Longer bursts stand out in the whole step.
constexpr std::array<index, 2> frames_in_step{ 8, 16 };

//! Later replicas are left out of the search, for speed.
constexpr index searched_replicas = 5;

//! A frame with this many times the noise's energy holds a click, or a wide emitter's start or
//! stop. Its replicas are then correlated, so its threshold is doubled.
constexpr float loud_frame = 1.3F;

} // namespace

void burst_detector::to_time(const folded_spectrum& spectrum, const floats8& weights)
{
    const bin_range range = spectrum.unmirrored();
    complex_ifft& inverse = d_inverse.of(handy_size(std::max<index>(range.size(), 256)));
    const auto scales = [&](index i) {
        floats8 made = weights / spectrum.noise[i];
        volk_32f_sqrt_32f(reinterpret_cast<float*>(&made), reinterpret_cast<float*>(&made), 8);
        return made;
    };
    spectrum.transpose(range, scales, d_replicas);
    for (auto& replica : d_replicas) {
        replica.resize(inverse.size());
        inverse.run(replica.data());
        std::copy_n(inverse.out(), inverse.size(), replica.begin());
    }
}

//! Padded to twice its length, so that no frequency falls far between two bins.
const cfloat*
burst_detector::frame_spectrum(index z, index first, const volk::vector<float>& window)
{
    complex_fft& forward = d_forward.of(2 * length(window));
    const bin_range held =
        bin_range{ first, first + length(window) }.within({ 0, length(d_replicas[z]) });
    std::fill_n(reinterpret_cast<float*>(forward.in()), 2 * forward.size(), 0.0F);
    for (index n = held.first; n < held.end; ++n) {
        forward.in()[n - first] = d_replicas[z][n] * window[n - first];
    }
    forward.run();
    return forward.out();
}

void burst_detector::search_frames(const folded_spectrum& spectrum,
                                   const energy_detector& detector,
                                   index size,
                                   std::vector<burst>& found)
{
    const index count = length(d_replicas[0]);
    const bin_range range = spectrum.unmirrored();
    const index replicas = std::min(spectrum.replicas, searched_replicas);
    const double spacing = static_cast<double>(count) / static_cast<double>(2 * size);
    std::vector<float> energies(floor_index(static_cast<double>(range.size()) / spacing));
    volk::vector<float> window(size);
    for (index n = 0; n < size; ++n) {
        window[n] = static_cast<float>(
            std::sin(pi * (static_cast<double>(n) + 0.5) / static_cast<double>(size)));
    }
    float weights = 0;
    for (index z = 0; z < replicas; ++z) {
        weights += detector.weights()[z];
    }

    const index filled = floor_index(spectrum.filled * static_cast<double>(count));
    for (index first = -size / 4; first + size / 2 < filled; first += size / 2) {
        double noise = 0;
        for (index n = 0; n < size; ++n) {
            const double gain = window[n] * spectrum.window(static_cast<double>(first + n) /
                                                            static_cast<double>(count));
            noise += gain * gain;
        }
        noise *= static_cast<double>(count) / (spectrum.filled - spectrum.taper);
        std::fill(energies.begin(), energies.end(), 0.0F);
        for (index z = 0; z < replicas; ++z) {
            const cfloat* values = frame_spectrum(z, first, window);
            for (index f = 0; f < length(energies); ++f) {
                energies[f] += std::norm(values[f]);
            }
        }
        const auto peak = std::max_element(energies.begin(), energies.end());
        // The peak's own share is left out of the frame's level.
        const double level = (std::accumulate(energies.begin(), energies.end(), 0.0) - 3 * *peak) /
                             static_cast<double>(length(energies)) / (weights * noise);
        const double threshold =
            detector.threshold(1) * noise * (level > loud_frame ? 2 * level : std::max(level, 1.0));
        if (!(*peak > threshold)) {
            continue;
        }
        const index place = peak - energies.begin();
        const index middle = range.first + std::lround(static_cast<double>(place) * spacing);
        burst made{
            bin_range{ middle, middle + 1 }.widened(ceil_index(3 * spacing)).within(spectrum.all()),
            {},
            static_cast<float>(*peak / threshold)
        };
        for (index z = 0; z < spectrum.replicas; ++z) {
            const float scale = spectrum.noise[middle][z] / (detector.weights()[z] * *peak + 1e-9F);
            made.signature.set(z, frame_spectrum(z, first, window)[place] * std::sqrt(scale));
        }
        found.push_back(made);
    }
}

std::vector<burst_detector::burst> burst_detector::search(const folded_spectrum& spectrum,
                                                          const energy_detector& detector)
{
    to_time(spectrum, detector.weights());
    std::vector<burst> found;
    for (const index frames : frames_in_step) {
        search_frames(spectrum, detector, handy_size(length(d_replicas[0]) / frames), found);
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
