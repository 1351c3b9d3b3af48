// SPDX-License-Identifier: GPL-3.0-or-later
#include "channeliser.h"

#include "dsp/core/checks.h"
#include "dsp/core/lanes.h"
#include <utility>

namespace gr::rydberg::dsp {

namespace {

constexpr int max_replicas = 256;

taper checked_taper(const channeliser::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_within("decimation", static_cast<double>(wanted.decimation), 1, 1e6);
    require_positive("bandwidth", wanted.bandwidth);
    require_non_negative("transition", wanted.transition);
    const double rate = wanted.sample_rate / static_cast<double>(wanted.decimation);
    const double pass = wanted.bandwidth / 2 / rate;
    const double stop = wanted.transition > 0 ? pass + wanted.transition / rate : 0.5;
    require(pass < 0.5 && stop < 0.5 + 1e-9, "a bandwidth of ", wanted.bandwidth,
            " Hz and its transitions would alias at the output rate of ", rate,
            " Hz; lower the decimation");
    require(stop - pass >= 1e-3,
            "the transition must be at least a thousandth of the output rate, ", rate / 1000,
            " Hz; widen it, or raise the decimation");
    return { pass, stop };
}

index checked_size(index margin, index decimation)
{
    const index size = next_power_of_two(8 * margin);
    require(size * decimation <= max_transform, "a decimation of ", decimation,
            " with this transition needs a transform of ", size * decimation, " points, more than ",
            max_transform, "; lower the sample rate or widen the transition");
    return size;
}

//! out[k] = conj(last[−k])·window[k]
RYDBERG_VECTORISED
void mirrored(cfloat* out, const cfloat* last, const float* window, index count)
{
    constexpr floats8 conjugate{ 1, -1, 1, -1, 1, -1, 1, -1 };
    for (index k = 0; k < count; k += 8) {
        const floats8 w = lanes::at(window + k);
        const floats8 a = lanes::at(last - k - 3) * conjugate;
        const floats8 b = lanes::at(last - k - 7) * conjugate;
        lanes::into(out + k) = __builtin_shufflevector(a, a, 6, 7, 4, 5, 2, 3, 0, 1) *
                               __builtin_shufflevector(w, w, 0, 0, 1, 1, 2, 2, 3, 3);
        lanes::into(out + k + 4) = __builtin_shufflevector(b, b, 6, 7, 4, 5, 2, 3, 0, 1) *
                                   __builtin_shufflevector(w, w, 4, 4, 5, 5, 6, 6, 7, 7);
    }
}

//! out[n·stride] = samples[n]·conj(rotation[n])·phase. `count` is rounded up to fours.
RYDBERG_VECTORISED
void unrotate(cfloat* out,
              index stride,
              const cfloat* samples,
              const cfloat* rotation,
              cfloat phase,
              index count)
{
    constexpr floats8 conjugate{ 1, -1, 1, -1, 1, -1, 1, -1 };
    const floats8 phases = lanes::spread(phase);
    for (index n = 0; n < count; n += 4) {
        const floats8 phasors = lanes::times(lanes::at(rotation + n) * conjugate, phases);
        const auto made =
            reinterpret_cast<lanes::pairs>(lanes::times(lanes::at(samples + n), phasors));
#pragma GCC unroll 4
        for (index k = 0; k < 4; ++k) {
            const double value = made[k];
            std::memcpy(static_cast<void*>(out + (n + k) * stride), &value, sizeof value);
        }
    }
}

} // namespace

index replica_count(const replica_table& frequencies)
{
    require_count("frequencies (a row for each carrier)", frequencies.size(), 1, max_streams);
    index longest = 0;
    for (const auto& row : frequencies) {
        require_count("each row of frequencies", row.size(), 1, max_replicas);
        require_finite("frequencies", row);
        longest = std::max(longest, length(row));
    }
    return longest;
}

channeliser::channeliser(const settings& wanted)
    : d_width(replica_count(wanted.frequencies)),
      d_decimation(wanted.decimation),
      d_taper(checked_taper(wanted)),
      d_margin(d_taper.half_width()),
      d_fade(std::min(ceil_index(wanted.sample_rate / wanted.bandwidth), d_margin * d_decimation)),
      d_inverse(checked_size(d_margin, d_decimation)),
      d_forward(d_inverse.size() * d_decimation),
      d_window(d_taper.centred(d_inverse.size(), 1 / static_cast<double>(d_forward.size()))),
      d_queue(-d_margin * d_decimation),
      d_out(wanted.frequencies.size())
{
    retune(wanted);
}

void channeliser::retune(const settings& wanted)
{
    require(
        replica_count(wanted.frequencies) == d_width && wanted.frequencies.size() == d_out.size(),
        "frequencies must keep its size of ", d_out.size(), " carriers by ", d_width, " replicas");
    require_room(2 * static_cast<double>(length(d_out) * d_width * d_inverse.size()),
                 "use fewer frequencies or a wider transition");
    std::vector<std::vector<subband>> bands;
    for (const auto& row : wanted.frequencies) {
        bands.emplace_back();
        for (const double frequency : row) {
            require(std::abs(frequency) + wanted.bandwidth / 2 <= wanted.sample_rate / 2,
                    "the replica at ", frequency, " Hz would alias at a sample_rate of ",
                    wanted.sample_rate, " Hz; use fewer replicas or a higher sample_rate");
            require(
                std::abs(frequency) >= wanted.bandwidth / 2, "the replica at ", frequency,
                " Hz overlaps its own mirror about 0 Hz; lower the bandwidth, or move the carrier ",
                wanted.bandwidth / 2, " Hz or more from a comb line");
            bands.back().emplace_back(frequency, wanted.sample_rate, d_inverse.size(),
                                      d_decimation);
        }
    }
    d_bands = std::move(bands);
}

void channeliser::push(const inputs& in, index count)
{
    const auto* samples = static_cast<const float*>(in[0]);
    d_queue.pad_to(0, 0);
    // One NaN would spoil a whole transform, so the sample before it stands in.
    if (const int invalid = copy_counting_invalid(d_queue.extend(count), samples, count);
        invalid > 0) {
        for (float* sample = d_queue.at(d_received); sample != d_queue.at(d_queue.end());
             ++sample) {
            *sample = std::isfinite(*sample) ? *sample : sample[-1];
        }
        d_invalid += invalid;
    }
    d_received += count;
}

// DC and the comb lines can be 80 dB above a replica. Cut off sharply at an end of the
// stream they would splash into every band, so each end fades to its mean level instead.
void channeliser::fade_edge(index edge, index inwards)
{
    const index count = std::min(d_fade, d_received);
    const auto angle = [&](index n) {
        return pi * (static_cast<double>(n) + 0.5) / static_cast<double>(count);
    };
    double sum = 0;
    double weights = 0;
    for (index n = 0; n < count; ++n) {
        const double weight = std::pow(std::sin(angle(n)), 2);
        sum += weight * *d_queue.at(edge + inwards * n);
        weights += weight;
    }
    const auto mean = static_cast<float>(sum / weights);
    for (index n = 0; n < count; ++n) {
        float& sample = *d_queue.at(edge + inwards * n);
        sample = mean +
                 (sample - mean) * static_cast<float>((angle(n) - std::sin(2 * angle(n)) / 2) / pi);
    }
    if (inwards > 0) {
        std::fill(d_queue.at(d_queue.begin()), d_queue.at(0), mean);
    } else {
        d_queue.pad_to(d_received + 1, mean);
    }
}

void channeliser::extract(const subband& band, index first, index count, cfloat* out)
{
    const index size = d_inverse.size();
    const index points = d_forward.size();
    const cfloat* spectrum = d_forward.out();
    const index last_bin = band.first_bin + size - 1;
    cfloat* bins = d_inverse.in();
    if (band.first_bin >= 0 && last_bin <= points / 2) {
        volk_32fc_32f_multiply_32fc_u(bins, spectrum + band.first_bin, d_window.data(), size);
    } else if (last_bin <= 0 && -band.first_bin <= points / 2) {
        mirrored(bins, spectrum - band.first_bin, d_window.data(), size);
    } else {
        for (index k = 0; k < size; ++k) {
            const index bin = (band.first_bin + k + points) % points;
            bins[k] = bin <= points / 2 ? spectrum[bin] : std::conj(spectrum[points - bin]);
            bins[k] *= d_window[k];
        }
    }
    d_inverse.run();
    unrotate(out, d_width, d_inverse.out() + d_margin, &band.rotation[d_margin],
             cfloat(band.phase.phasor(-first)), count);
}

index channeliser::step()
{
    const index first = (d_made - d_margin) * d_decimation;
    const index end = first + d_forward.size();
    const index left = (d_received + d_decimation - 1) / d_decimation - d_made;
    if (finished() ? left == 0 : d_received < end + d_fade) {
        return 0;
    }
    if (!std::exchange(d_faded_in, true)) {
        fade_edge(0, 1);
    }
    if (finished()) {
        if (!std::exchange(d_faded_out, true)) {
            fade_edge(d_received - 1, -1);
        }
        d_queue.hold_to(end);
    }
    d_forward.run(d_queue.at(first));

    const index count = std::min(d_inverse.size() - 2 * d_margin, left);
    for (std::size_t carrier = 0; carrier < d_bands.size(); ++carrier) {
        d_out[carrier].resize((count + 3) * d_width); // what a short row leaves out stays 0
        for (std::size_t replica = 0; replica < d_bands[carrier].size(); ++replica) {
            extract(d_bands[carrier][replica], first, count, &d_out[carrier][replica]);
        }
    }
    d_made += count;
    d_queue.discard_before((d_made - d_margin) * d_decimation);
    d_queue.compact_if_cheap();
    return count;
}

} // namespace gr::rydberg::dsp
