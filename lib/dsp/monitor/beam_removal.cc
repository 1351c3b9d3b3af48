// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_removal.h"

#include "moving_signature.h"
#include "steady_line.h"
#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The share of an emitter that is taken to be left beside its beam.
constexpr float left_beside = 0.01F;

//! Its power is spread over so many bins to each side, for errors of frequency.
constexpr index spread_bins = 3;

//! Once a steady line has been subtracted, its skirts end where they have this SNR in a bin.
constexpr float line_skirt = 3;

//! An emitter's body reaches this share of its width to each side. Beyond that are its skirts.
constexpr double body_reach = 0.3;

//! From this SNR on, an emitter's skirts are taken out only as far as they stand out.
constexpr double least_skirted_snr = 500;

//! That is judged in blocks of so many bins.
constexpr index skirt_block = 8;

//! A block with this SNR in each bin holds more than a weak burst.
constexpr float loud_block = 20;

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
RYDBERG_VECTORISED
bin_range raise_noise(folded_spectrum& spectrum,
                      const std::vector<float>& power,
                      const lanes::stored& shape,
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

double place_of(const folded_spectrum& spectrum, const replica_set_report& measured)
{
    return measured.residue / spectrum.bin + static_cast<double>(spectrum.zero);
}

bool lasts_the_step(const folded_spectrum& spectrum, const replica_set_report& measured)
{
    return (measured.stop - measured.start) * spectrum.bin >= 0.99 * spectrum.filled;
}

// A sudden start or stop has sidelobes that fall as 1/f², and the extent ends where they are as
// weak as the noise. The window's fall faster.
void allow_for_sidelobes(folded_spectrum& spectrum,
                         const beam& emitter,
                         const replica_set_report& measured,
                         std::vector<bin_range>& changed)
{
    const double middle = place_of(spectrum, measured);
    const double level = lasts_the_step(spectrum, measured) ? 0.4 : 1.5;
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

//! The share of a beam's values that is the emitter's own, by Wiener's rule, in each block of its
//! extent. The median of five blocks leaves out a weak burst.
std::vector<float> own_shares(const beam& emitter)
{
    const index blocks = (emitter.extent.size() + skirt_block - 1) / skirt_block;
    std::vector<float> levels(blocks + 4);
    for (index b = 0; b < length(levels); ++b) {
        const index first = emitter.extent.first + (b - 2) * skirt_block;
        levels[b] = emitter.snr_in({ first, first + skirt_block }) / skirt_block;
    }
    std::vector<float> made(blocks);
    for (index b = 0; b < blocks; ++b) {
        std::array<float, 5> near{};
        std::copy_n(&levels[b], near.size(), near.begin());
        std::nth_element(near.begin(), near.begin() + 2, near.end());
        made[b] = levels[b + 2] > loud_block ? 1 : 1 - 1 / std::max(near[2], 1.0F);
    }
    return made;
}

RYDBERG_VECTORISED
void null_beam(folded_spectrum& spectrum, const beam& emitter, const replica_set_report& measured)
{
    const index middle = std::lround(place_of(spectrum, measured));
    const bin_range body = bin_range{ middle, middle + 1 }.widened(
        std::lround(body_reach * measured.width / spectrum.bin) + 3);
    using kind = folded_spectrum::null_kind;
    const bool is_steady = lasts_the_step(spectrum, measured);
    const std::vector<float> shares = own_shares(emitter);
    for (index i = emitter.extent.first; i < emitter.extent.end; ++i) {
        const bool is_skirt = (i < body.first || i >= body.end) && measured.snr > least_skirted_snr;
        const float share = is_skirt ? shares[(i - emitter.extent.first) / skirt_block] : 1;
        spectrum.bins[i].add(emitter.signature, -share * emitter.values[i - emitter.span.first]);
        if (!is_steady || share > 0.5F) {
            const bool is_clean = is_steady && spectrum.nulls[i] == kind::none;
            spectrum.nulls[i] = is_clean ? kind::clean : kind::other;
        }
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
            if (order != 0 && lanes::sum(shape) * peak > negligible_noise) {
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
                                   beam emitter,
                                   const replica_set_report& measured,
                                   const step_settings& settings,
                                   transform_cache<complex_fft>& transforms)
{
    std::vector<bin_range> changed;
    const double place = place_of(spectrum, measured);
    // A mirror image's aliases are those of the emitter itself.
    if (measured.residue >= 0 && measured.residue <= spectrum.half_rate * spectrum.bin) {
        allow_for_aliases(spectrum, emitter, measured, spread_power(emitter), settings, changed);
    }
    if (emitter.is_line && lasts_the_step(spectrum, measured)) {
        changed.push_back(subtract_line(spectrum, emitter, place, transforms));
        emitter.extent = skirts_of(emitter, std::lround(place), line_skirt).within(emitter.extent);
    }
    null_beam(spectrum, emitter, measured);
    if (!emitter.is_line && emitter.extent.size() > 3 * beam_block) {
        subtract_movement(spectrum, emitter, transforms);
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
    changed.push_back(raise_noise(spectrum, spread_power(emitter), shape * size,
                                  emitter.extent.first - spread_bins, 1));
    allow_for_sidelobes(spectrum, emitter, measured, changed);
    return changed;
}

} // namespace gr::rydberg::dsp
