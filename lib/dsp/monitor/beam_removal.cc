// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_removal.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The share of an emitter that is taken to be left beside its beam.
constexpr float left_beside = 0.01F;

//! Its power is spread over so many bins to each side, for errors of frequency.
constexpr index spread_bins = 3;

//! Aliases are allowed for from up to so many times the recorder's rate.
constexpr int most_alias_order = 4;

//! Less than this share of the noise is not worth adding.
constexpr float negligible_noise = 0.05F;

//! The power of a beam's values over its extent and spread_bins more, each the most of those
//! nearby.
std::vector<float> spread_power(const beam& emitter)
{
    std::vector<float> made(emitter.extent.size() + 2 * spread_bins);
    for (index i = 0; i < emitter.extent.size(); ++i) {
        const float power =
            std::norm(emitter.values[emitter.extent.first + i - emitter.span.first]);
        for (index j = 0; j <= 2 * spread_bins; ++j) {
            made[i + j] += power / static_cast<float>(1 + 2 * std::abs(j - spread_bins)) / 2;
        }
    }
    return made;
}

//! Adds shape·power[n] to the noise at first + direction·n, and returns where.
bin_range raise_noise(folded_spectrum& spectrum,
                      const std::vector<float>& power,
                      const floats8& shape,
                      index first,
                      index direction)
{
    const index last = first + direction * (length(power) - 1);
    const bin_range bins =
        bin_range{ std::min(first, last), std::max(first, last) + 1 }.within(spectrum.all());
    for (index i = bins.first; i < bins.end; ++i) {
        spectrum.noise[i] += shape * power[(i - first) * direction];
    }
    return bins;
}

// A sudden start or stop has sidelobes that fall as 1/f², and the extent ends where they are as
// weak as the noise. The window's fall faster.
void allow_for_sidelobes(folded_spectrum& spectrum,
                         const beam& emitter,
                         const replica_set_report& measured,
                         std::vector<bin_range>& changed)
{
    const double middle = measured.residue / spectrum.bin + static_cast<double>(spectrum.zero);
    const double level =
        (measured.stop - measured.start) * spectrum.bin < 0.99 * spectrum.filled ? 1.5 : 0.4;
    for (const index direction : { -1, 1 }) {
        const index last = direction < 0 ? emitter.extent.first : emitter.extent.end - 1;
        const double distance = std::max(
            std::abs(static_cast<double>(last) - middle) - measured.width / spectrum.bin / 3, 1.0);
        std::vector<float> power(ceil_index(4 * distance));
        for (index n = 0; n < length(power); ++n) {
            power[n] = static_cast<float>(
                           level * std::pow(distance / (distance + static_cast<double>(n)), 2)) /
                       emitter.precisions[last - emitter.span.first];
        }
        changed.push_back(
            raise_noise(spectrum, power, emitter.signature.powers(), last + direction, direction));
    }
}

//! A bound on a replica's power at the IF f, times f² + bandwidth². The highest ones give it.
double alias_bound(const folded_spectrum& spectrum,
                   const beam& emitter,
                   const replica_set_report& measured,
                   double bandwidth)
{
    double bound = 0;
    for (index z = 0; z < spectrum.replicas; ++z) {
        const double f =
            measured.residue + line_of_replica(z) * 2 * spectrum.half_rate * spectrum.bin;
        const double real_share =
            std::max(1 - measured.variances[z] / (std::norm(measured.values[z]) + 1e-300), 0.0);
        // They may all lie near a null of the two pulses, so the lower ones count a little too.
        const double trust = z + 3 >= spectrum.replicas ? 1 : 0.1;
        bound = std::max(bound, trust * real_share * std::norm(emitter.signature[z]) *
                                    (f * f + bandwidth * bandwidth));
    }
    return bound;
}

void allow_for_aliases(folded_spectrum& spectrum,
                       const beam& emitter,
                       const replica_set_report& measured,
                       const std::vector<float>& power,
                       const step_settings& settings,
                       std::vector<bin_range>& changed)
{
    const double rate = 2 * spectrum.half_rate * spectrum.bin;
    const double bound = alias_bound(spectrum, emitter, measured, settings.bandwidth);
    const float peak = *std::max_element(power.begin(), power.end());
    const double first =
        static_cast<double>(emitter.extent.first - spread_bins - spectrum.zero) * spectrum.bin;
    for (int order = -most_alias_order; order <= most_alias_order; ++order) {
        for (const int direction : { -1, 1 }) {
            const double shift = direction * order * settings.recorder_rate;
            const double unfolded = direction * measured.residue - shift;
            const double residue = unfolded - rate * std::round(unfolded / rate - 0.25);
            floats8 shape{};
            for (index z = 0; z < spectrum.replicas; ++z) {
                const double f = residue + line_of_replica(z) * rate + shift;
                shape[z] =
                    static_cast<float>(bound / (f * f + settings.bandwidth * settings.bandwidth));
            }
            if (order != 0 && total(shape) * peak > negligible_noise) {
                const double from =
                    (residue + direction * (first - measured.residue)) / spectrum.bin;
                changed.push_back(raise_noise(spectrum, power, shape,
                                              spectrum.zero + std::lround(from), direction));
            }
        }
    }
}

} // namespace

std::vector<bin_range> remove_beam(folded_spectrum& spectrum,
                                   const beam& emitter,
                                   const replica_set_report& measured,
                                   const step_settings& settings)
{
    for (index i = emitter.extent.first; i < emitter.extent.end; ++i) {
        spectrum.bins[i].add(emitter.signature, -emitter.values[i - emitter.span.first]);
    }
    const double gains = std::accumulate(settings.gains.begin(), settings.gains.end(), 0.0);
    floats8 shape{};
    float size = 0;
    for (index z = 0; z < spectrum.replicas; ++z) {
        shape[z] = left_beside * static_cast<float>(settings.gains[z] / gains);
        size += std::norm(measured.values[z]) > measured.variances[z]
                    ? std::norm(emitter.signature[z])
                    : 0;
    }
    const std::vector<float> power = spread_power(emitter);
    std::vector<bin_range> changed{ raise_noise(spectrum, power, shape * size,
                                                emitter.extent.first - spread_bins, 1) };
    allow_for_sidelobes(spectrum, emitter, measured, changed);
    // A mirror image's aliases are those of the emitter itself.
    if (measured.residue >= 0 && measured.residue <= spectrum.half_rate * spectrum.bin) {
        allow_for_aliases(spectrum, emitter, measured, power, settings, changed);
    }
    return changed;
}

} // namespace gr::rydberg::dsp
