// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_summary.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A line has over this share of its power within two bins of its peak.
constexpr double line_share = 0.6;

//! A value with this SNR is reliable, however much noise it has.
constexpr float clear_snr = 8;

//! The width leaves out this share of the power at each end, and is scaled up for that.
constexpr double width_tail = 0.05;

//! The step is cut into so many slots, to see when the emitter is on.
constexpr index time_slots = 64;

//! An emitter that is off still leaks this share of its power into a slot.
constexpr double off_leak = 0.02;

//! The log-likelihood ratio that it takes to believe in a start or a stop within the step.
constexpr double edge_evidence = 6;

//! Sets the residue, its uncertainty and the width, in bins from the spectrum's first. Returns the
//! energy.
double measure_shape(const beam& emitter, replica_set_report& made)
{
    const bin_range extent = emitter.extent;
    // Where a value is unreliable, the mean of the others stands in.
    std::vector<double> powers(extent.size());
    double reliable = 1e-30;
    for (index i = extent.first; i < extent.end; ++i) {
        const double weight = emitter.snr(i) > clear_snr ? 1 : std::pow(emitter.reliability(i), 2);
        powers[i - extent.first] =
            weight * (emitter.snr(i) - 1) / emitter.precisions[i - emitter.span.first];
        reliable += weight;
        made.snr += emitter.snr(i) - 1;
    }
    const index peak = std::max_element(powers.begin(), powers.end()) - powers.begin();
    const bin_range core = bin_range{ peak - 2, peak + 3 }.within({ 0, extent.size() });
    const double known = std::accumulate(powers.begin(), powers.end(), 0.0);
    const bool is_line =
        std::accumulate(&powers[core.first], powers.data() + core.end, 0.0) > line_share * known;
    std::vector<double> sums(extent.size() + 1);
    for (index i = 0; i < extent.size(); ++i) {
        const bool is_known = is_line || emitter.snr(extent.first + i) > clear_snr;
        const double unknown =
            is_known ? 0 : 1 - std::pow(emitter.reliability(extent.first + i), 2);
        sums[i + 1] = sums[i] + powers[i] + unknown * known / reliable;
    }
    const double energy = std::max(sums.back(), 1e-30);
    const auto quantile = [&](double share) {
        return std::find_if(sums.begin() + 1, sums.end() - 1,
                            [&](double sum) { return sum >= share * energy; }) -
               sums.begin() - 1;
    };
    bin_range body{ quantile(width_tail), quantile(1 - width_tail) + 1 };
    made.width = static_cast<double>(std::max<index>(body.size(), 1)) / (1 - 2 * width_tail);
    body = is_line ? core : body.widened(body.size() / 8).within({ 0, extent.size() });

    // Each bin's power is limited, so that a band's centre rests on its edges and not on chance.
    const double limit = is_line ? energy : 0.7 * energy / made.width;
    double moment = 0;
    double weight = 1e-300;
    for (index i = body.first; i < body.end; ++i) {
        const double power = std::max(sums[i + 1] - sums[i], 0.0);
        moment += power / (power + limit) * static_cast<double>(i);
        weight += power / (power + limit);
    }
    made.residue = static_cast<double>(extent.first) + moment / weight;
    const double spread = is_line ? 1 : made.width;
    made.uncertainty = std::hypot(
        0.2 * std::sqrt(spread), 0.005 * spread,
        spread * std::sqrt((1 + spread / std::max(made.snr, 1.0)) / std::max(made.snr, 1.0)) / 2);
    return energy;
}

//! The power of the emitter's envelope in each slot, over that of the noise in a whole one.
std::array<double, time_slots>
envelope_of(const beam& emitter, bin_range band, complex_ifft& inverse)
{
    std::fill_n(inverse.in(), inverse.size(), 0.0F);
    double noise = 1e-30;
    for (index i = 0; i < band.size(); ++i) {
        const index place = band.first + i - emitter.span.first;
        const float weight =
            emitter.snr(band.first + i) > clear_snr ? 1 : emitter.reliability(band.first + i);
        inverse.in()[i] = weight * emitter.values[place];
        noise += weight * weight / emitter.precisions[place];
    }
    inverse.run();
    const index each = inverse.size() / time_slots;
    std::array<double, time_slots> powers{};
    for (index n = 0; n < inverse.size(); ++n) {
        powers[(n + each / 2) / each % time_slots] +=
            std::norm(inverse.out()[n]) / (noise * static_cast<double>(each));
    }
    return powers;
}

//! The likeliest run of slots in which it is on, with one level there and noise elsewhere.
bin_range likeliest_run(const folded_spectrum& spectrum,
                        const std::array<double, time_slots>& powers)
{
    const index slots = std::min(ceil_index(spectrum.filled * time_slots), time_slots);
    double sum = 1e-30;
    double squares = 0;
    for (index n = 0; n < slots; ++n) {
        sum += powers[n];
        squares += powers[n] * powers[n];
    }
    double on = squares / sum; // a start that a short burst does not dilute
    bin_range best{ 0, slots };
    for (int round = 0; round < 2; ++round) {
        const double off = 1 / spectrum.filled + off_leak * on;
        std::array<double, time_slots + 1> sums{};
        for (index n = 0; n < slots; ++n) {
            const double window = std::pow(spectrum.window(static_cast<double>(n) / time_slots), 2);
            const double level = off + std::max(on - off, 0.0) * window;
            sums[n + 1] = sums[n] + powers[n] * (1 / off - 1 / level) - std::log(level / off);
        }
        double highest = -1e300;
        index first = 0;
        for (index end = 1; end <= slots; ++end) {
            const auto cost = [&](index from) {
                return sums[from] + (from > 0 ? edge_evidence : 0);
            };
            first = cost(end - 1) < cost(first) ? end - 1 : first;
            if (const double score = sums[end] - cost(first) - (end < slots ? edge_evidence : 0);
                score > highest) {
                highest = score;
                best = { first, end };
            }
        }
        on = std::accumulate(&powers[best.first], powers.data() + best.end, 0.0) /
             static_cast<double>(best.size());
    }
    return { best.first, best.end == slots ? time_slots + 1 : best.end };
}

} // namespace

replica_set_report summarise(const folded_spectrum& spectrum,
                             const beam& emitter,
                             transform_cache<complex_ifft>& transforms)
{
    replica_set_report made{};
    const double energy = measure_shape(emitter, made);
    const index middle = std::lround(made.residue);

    // A strong line needs its sidelobes for sharp edges. A weak one would only gain noise by them.
    const index reach = std::max(std::lround(0.6 * made.width),
                                 std::min<index>(std::lround(made.snr / 4), time_slots / 2));
    const bin_range band = bin_range{ middle, middle }.widened(reach + 1).within(emitter.span);
    complex_ifft& inverse = transforms.of(next_power_of_two(std::max(band.size(), time_slots)));
    const bin_range run = likeliest_run(spectrum, envelope_of(emitter, band, inverse));
    const double start = std::max(static_cast<double>(run.first) - 0.5, 0.0) / time_slots;
    const double stop =
        std::min((static_cast<double>(run.end) - 0.5) / time_slots, spectrum.filled);
    const double duty = (stop - start) / spectrum.filled;

    made.residue = (made.residue - static_cast<double>(spectrum.zero)) * spectrum.bin;
    made.uncertainty *= spectrum.bin;
    made.width *= spectrum.bin;
    made.start = start / spectrum.bin;
    made.stop = stop / spectrum.bin;
    made.snr = std::max(made.snr, 1.0) * spectrum.filled;
    made.is_blended = emitter.is_blended ? 1 : 0;
    const double unit = spectrum.to_power / duty;
    const double noisier = 1 + made.width / spectrum.bin / made.snr; // the beam's own noise adds
    for (index z = 0; z < spectrum.replicas; ++z) {
        made.values[z] = cdouble(emitter.signature[z]) * std::sqrt(energy * unit);
        made.variances[z] = spectrum.noise[middle][z] * unit * noisier / spectrum.filled;
    }
    return made;
}

} // namespace gr::rydberg::dsp
