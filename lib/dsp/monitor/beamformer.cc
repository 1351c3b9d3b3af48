// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamformer.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! A moving signature leaves up to this share of an emitter beside it.
constexpr float own_leftover = 0.03F;

//! What else is left must exceed the noise by so many standard deviations to be another emitter.
constexpr float other_sigmas = 4;

//! In the choice of where to take a signature, another emitter counts so many times the noise.
constexpr float other_weight = 8;

//! A signature from this SNR needs no second round.
constexpr float sharp_signature = 1000;

//! So many other emitters are cancelled.
constexpr int most_cancelled = 2;

//! An emitter ends once the bins beyond it have lacked this much SNR.
constexpr float extent_patience = 40;

//! A line has this share of the power around it in five bins. Another begins where the power rises
//! so many times from its lowest.
constexpr float line_purity = 0.85F;
constexpr float next_line_rise = 15;

//! Snapshots over some bins, with their noise.
struct patch {
    const snapshot* bins;
    const floats8* noise;
    index size;

    patch part(bin_range range) const
    {
        return { bins + range.first, noise + range.first, range.size() };
    }
    RYDBERG_LANES float energy(index i) const { return lanes::sum(bins[i].powers() / noise[i]); }

    //! The maximum-likelihood value along a signature, and its precision.
    RYDBERG_LANES std::pair<cfloat, float> along(const snapshot& signature, index i) const
    {
        const snapshot weights = signature * (1 / noise[i]);
        const float precision =
            lanes::sum(weights.real * signature.real + weights.imag * signature.imag) + 1e-30F;
        return { bins[i].along(weights) / precision, precision };
    }
};

//! The sums for one step of alternating least squares towards a rank-one fit.
struct signature_fit {
    snapshot cross;
    lanes::stored squares = floats8{} + 1e-30F;
    float along = 0;  //!< the SNR along the old signature
    float beside = 0; //!< and what that leaves
    index size = 0;

    void add(const signature_fit& other)
    {
        cross.add(other.cross, 1);
        squares += other.squares;
    }

    snapshot signature() const { return cross * (1 / squares); }

    //! How far what is left exceeds the noise and its own leftover, in standard deviations.
    float other(index replicas) const
    {
        const auto freedom = static_cast<float>(size * (replicas - 1));
        return (beside - freedom - own_leftover * along) / std::sqrt(1.2F * freedom);
    }
};

RYDBERG_VECTORISED
signature_fit fit_of(const patch& data, const snapshot& signature)
{
    signature_fit made;
    made.size = data.size;
    const floats8 sizes = signature.powers();
    floats8 energy{};
    for (index i = 0; i < data.size; ++i) {
        const floats8 precisions = 1 / data.noise[i];
        const snapshot weighted = data.bins[i] * precisions;
        const float precision = lanes::sum(sizes * precisions) + 1e-30F;
        const cfloat value = weighted.along(signature) / precision;
        made.cross.add(weighted, std::conj(value));
        made.squares += std::norm(value) * precisions;
        made.along += std::norm(value) * precision;
        energy += data.bins[i].powers() * precisions;
    }
    made.beside = lanes::sum(energy) - made.along;
    return made;
}

//! The signature with the most energy, and its fit.
RYDBERG_VECTORISED
std::pair<snapshot, signature_fit> principal(const patch& data, int rounds)
{
    index strongest = 0;
    float most = 0;
    for (index i = 0; i < data.size; ++i) {
        if (const float energy = data.energy(i); energy > most) {
            most = energy;
            strongest = i;
        }
    }
    snapshot signature = data.bins[strongest] * (floats8{} + 1 / std::sqrt(most + 1e-9F));
    signature_fit fit;
    for (int round = 0; round < rounds; ++round) {
        fit = fit_of(data, signature);
        signature = fit.signature();
    }
    return { signature, fit };
}

//! Whether a block holds another emitter. A weak one shows only with the blocks to each side.
bool holds_another(const std::vector<signature_fit>& fits, index block, index replicas)
{
    const bin_range near = bin_range{ block, block + 1 }.widened(2).within({ 0, length(fits) });
    float sum = 0;
    for (index b = near.first; b < near.end; ++b) {
        sum += std::clamp(fits[b].other(replicas), -other_sigmas, other_sigmas);
    }
    return fits[block].other(replicas) > other_sigmas ||
           sum > other_sigmas * std::sqrt(static_cast<float>(near.size()));
}

std::vector<bin_range> blocks_in(index size)
{
    std::vector<bin_range> made;
    for (index first = 0; first < size; first += beam_block) {
        made.push_back({ first, std::min(first + beam_block, size) });
    }
    return made;
}

RYDBERG_VECTORISED
float energy_of(const patch& data)
{
    floats8 sum{};
    for (index i = 0; i < data.size; ++i) {
        sum += data.bins[i].powers() / data.noise[i];
    }
    return lanes::sum(sum);
}

//! The run with the best ratio of its first signature to all else. Bins count from the patch's
//! start.
bin_range clearest(const patch& data, bin_range detected, index replicas)
{
    const auto sinr = [&](bin_range run) {
        const signature_fit fit = principal(data.part(run), 2).second;
        const auto noise = static_cast<float>(run.size() * (replicas - 1));
        return fit.along /
               (noise + other_weight * std::max(fit.beside - noise - std::sqrt(noise), 0.0F));
    };
    if (detected.size() > beam_block) { // too weak for that
        return detected;
    }
    bin_range best = detected.widened((beam_block - detected.size()) / 2).within({ 0, data.size });
    float highest = sinr(best) / (detected.size() > 1 ? 2 : 1);
    // Where emitters are wide, and so weak in each bin, it takes a longer run to tell.
    const index size = std::clamp(data.size / 8, beam_block, 4 * beam_block);
    const float least = highest * static_cast<float>(size * (replicas - 1));
    for (index first = 0; first + size <= data.size; first += size) {
        // It could not win if it were all one emitter's.
        if (energy_of(data.part({ first, first + size })) < least) {
            continue;
        }
        if (const float ratio = sinr({ first, first + size }); ratio > highest) {
            highest = ratio;
            best = { first, first + size };
        }
    }
    return best;
}

//! Takes out of a beam's values, over a run of bins, what the rest of those bins predicts.
RYDBERG_VECTORISED
void cancel_others(const patch& data, beam& own, bin_range run, index replicas)
{
    cfloat* values = &own.values[run.first];
    std::vector<snapshot> rest(data.bins + run.first, data.bins + run.end);
    for (index i = 0; i < run.size(); ++i) {
        rest[i].add(own.signature, -values[i]);
    }
    const patch others{ rest.data(), data.noise + run.first, run.size() };
    std::vector<std::pair<cfloat, float>> other(run.size());
    for (int round = 0; round < most_cancelled; ++round) {
        const auto [signature, fit] = principal(others, 3);
        if (fit.along < 2 * static_cast<float>(run.size())) {
            return;
        }
        // The emitter's own values are the noise of this regression, so strong blocks count less.
        cfloat cross;
        float squares = 1e-30F;
        for (const bin_range block : blocks_in(run.size())) {
            cfloat block_cross;
            float block_squares = 0;
            float power = 0;
            for (index i = block.first; i < block.end; ++i) {
                other[i] = others.along(signature, i);
                rest[i].add(signature, -other[i].first);
                block_cross += times_conj(values[i], other[i].first);
                block_squares += std::norm(other[i].first);
                power += std::norm(values[i]) + 1 / own.precisions[run.first + i];
            }
            cross += block_cross / power;
            squares += block_squares / power;
        }
        const cfloat leak = cross / squares;
        for (index i = 0; i < run.size(); ++i) {
            values[i] -= product(leak, other[i].first);
            float& precision = own.precisions[run.first + i];
            precision = 1 / (1 / precision + std::norm(leak) / other[i].second);
        }
        if (fit.other(replicas - 1) < other_sigmas) {
            return;
        }
    }
}

//! Tones that are close in radio frequency have one signature, so only the dip between them parts
//! them. Returns −1 if there is none.
index valley_before_next_line(const beam& own, index peak, index direction)
{
    constexpr index reach = 3;
    index valley = -1;
    float lowest = 1e30F;
    for (index i = peak; i >= own.span.first + reach && i < own.span.end - reach;
         i += direction * reach) {
        const float level = own.snr_in(bin_range{ i, i + 1 }.widened(reach)) + 2 * reach;
        if (level > next_line_rise * lowest) {
            return valley;
        }
        valley = level < lowest ? i : valley;
        lowest = std::min(lowest, level);
    }
    return -1;
}

//! The bin in a direction from `peak`, before `limit`, up to which the SNR most exceeds a level.
index furthest(const beam& own, index peak, index direction, float level, index limit)
{
    index best = peak;
    float lack = 0;
    for (index i = peak + direction;
         i >= own.span.first && i < own.span.end && i != limit && lack < extent_patience;
         i += direction) {
        lack += (level - own.snr(i)) * (own.snr(i) > level ? 1 : own.reliability(i));
        if (lack < 0) {
            lack = 0;
            best = i;
        }
    }
    return best;
}

//! Sets the extent around `seed` over which the SNR most exceeds a level between the noise's and
//! its own.
void find_extent(beam& own, bin_range seed)
{
    index peak = seed.first;
    float sum = 0;
    for (index i = seed.first; i < seed.end; ++i) {
        peak = own.snr(i) > own.snr(peak) ? i : peak;
        sum += own.snr(i);
    }
    const float level = 1 + std::clamp((sum / static_cast<float>(seed.size()) - 1) / 2, 0.1F, 1.0F);
    const bin_range top{ peak, peak + 1 };
    own.is_line = own.snr_in(top.widened(2)) > line_purity * own.snr_in(top.widened(beam_block));
    if (own.is_line) {
        own.extent = skirts_of(own, peak, level, valley_before_next_line(own, peak, -1),
                               valley_before_next_line(own, peak, 1));
    } else {
        own.extent =
            bin_range{ furthest(own, peak, -1, level, -1), furthest(own, peak, 1, level, -1) + 1 }
                .widened(2)
                .within(own.span);
    }
}

//! The beam along a known signature, which fills its span.
RYDBERG_VECTORISED
beam steer(const folded_spectrum& spectrum, const snapshot& signature, bin_range span)
{
    const patch data = patch{ spectrum.bins.data(), spectrum.noise.data(), 0 }.part(span);
    beam made{ signature, span, std::vector<cfloat>(span.size()), std::vector<float>(span.size()),
               span };
    for (index i = 0; i < span.size(); ++i) {
        std::tie(made.values[i], made.precisions[i]) = data.along(signature, i);
    }
    return made;
}

} // namespace

bin_range skirts_of(const beam& line, index peak, float level, index lowest, index highest)
{
    const index below = peak - furthest(line, peak, -1, level, lowest);
    const index above = furthest(line, peak, 1, level, highest) - peak;
    const index most = std::min(below, above) * 5 / 4;
    return bin_range{ peak - std::min(below, most), peak + std::min(above, most) + 1 }
        .widened(2)
        .within(line.span);
}

beam separate(const folded_spectrum& spectrum, bin_range hump, bin_range detected)
{
    const patch data = patch{ spectrum.bins.data(), spectrum.noise.data(), 0 }.part(hump);
    const bin_range seed = clearest(
        data, { detected.first - hump.first, detected.end - hump.first }, spectrum.replicas);
    auto [signature, seed_fit] = principal(data.part(seed), 4);

    // The blocks where it is alone refine its signature, and show where it is not.
    const std::vector<bin_range> blocks = blocks_in(data.size);
    std::vector<char> is_shared(blocks.size());
    for (int round = 0; round < 2; ++round) {
        std::vector<signature_fit> fits;
        fits.reserve(blocks.size());
        for (const bin_range block : blocks) {
            fits.push_back(fit_of(data.part(block), signature));
        }
        signature_fit alone = seed_fit;
        for (index b = 0; b < length(blocks); ++b) {
            is_shared[b] = static_cast<char>(holds_another(fits, b, spectrum.replicas));
            if (is_shared[b] == 0 && fits[b].along > 2 * beam_block) {
                alone.add(fits[b]);
            }
        }
        signature = alone.signature();
        if (seed_fit.along > sharp_signature) {
            break;
        }
        seed_fit = fit_of(data.part(seed), signature);
    }

    beam made = steer(spectrum, signature, hump);
    const index middle = hump.first + (seed.first + seed.end) / 2;
    made.usual_precision = std::min(lanes::sum(signature.powers() / spectrum.floor[middle]),
                                    4 * made.precisions[middle - hump.first]) /
                           2;
    made.is_blended = seed_fit.other(spectrum.replicas) > other_sigmas;
    for (index b = 0; b < length(blocks); ++b) {
        const index first = b;
        for (; b < length(blocks) && is_shared[b] != 0; ++b) {
        }
        if (b > first) {
            cancel_others(data, made, { blocks[first].first, blocks[b - 1].end },
                          spectrum.replicas);
        }
    }
    find_extent(made, { hump.first + seed.first, hump.first + seed.end });
    return made;
}

} // namespace gr::rydberg::dsp
