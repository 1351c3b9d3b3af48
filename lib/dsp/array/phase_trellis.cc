// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_trellis.h"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! The states from one symmetric rotation to the next: 11° apart for BPSK, and 5.6° for QAM.
constexpr index sector = 16;
constexpr index max_states = 4 * sector;

//! That grid, and errors of the amplitude and the timing, act as noise of this share of the signal.
constexpr float self_noise = 0.005F;

//! No block counts for more against a state than e^−this. It keeps all products within floats.
constexpr float max_log_ratio = 25;

//! The diffusions tried, in rad² a symbol, are the least times a power of 3. At the most, the
//! phase moves by 0.7 rad from symbol to symbol.
constexpr double least_diffusion = 1e-6;
constexpr int diffusion_trials = 13;

//! A step of a block is too long if the phase may cross to another rotation within so many of its
//! standard deviations, or if its movement within the block adds this share of the noise.
constexpr double min_step_sigmas = 6;
constexpr double max_block_error = 0.25;

//! The kernels' variances, in states², are 2^(k/2) from this k on.
constexpr int first_kernel = -30;
constexpr int kernel_count = 46;

//! Half of a symmetric kernel of that variance, from its centre on.
std::vector<float> gaussian_kernel(double variance, index states)
{
    if (variance <= 0.5) {
        return { static_cast<float>(1 - variance), static_cast<float>(variance / 2) };
    }
    std::vector<float> taps(std::min(ceil_index(4 * std::sqrt(variance)) + 1, states / 2));
    for (std::size_t k = 0; k < taps.size(); ++k) {
        taps[k] = static_cast<float>(std::exp(-static_cast<double>(k * k) / (2 * variance)));
    }
    const float sum = 2 * std::accumulate(taps.begin(), taps.end(), 0.0F) - taps[0];
    std::transform(taps.begin(), taps.end(), taps.begin(), [=](float tap) { return tap / sum; });
    return taps;
}

//! One step of the walk, for probabilities that sum to 1.
RYDBERG_FUSED
void diffuse(const float* in, index states, const std::vector<float>& taps, float jump, float* out)
{
    std::array<float, 3 * max_states> thrice; // so that no index wraps
    for (index k = 0; k < states; k += 8) {
        lanes::into(&thrice[k]) = lanes::into(&thrice[states + k]) =
            lanes::into(&thrice[2 * states + k]) = lanes::at(in + k);
    }
    for (index k = 0; k < states; k += 8) {
        const float* centre = &thrice[states + k];
        floats8 sum = taps[0] * lanes::at(centre);
        for (index t = 1; t < length(taps); ++t) {
            sum += taps[t] * (lanes::at(centre - t) + lanes::at(centre + t));
        }
        lanes::into(out + k) = (1 - jump) * sum + jump / static_cast<float>(states);
    }
}

//! out = a·b over its sum, which it returns.
RYDBERG_FUSED
float normalised_product(const float* a, const float* b, index states, float* out)
{
    floats8 sums{};
    for (index k = 0; k < states; k += 8) {
        sums += lanes::at(a + k) * lanes::at(b + k);
    }
    const float sum = lanes::sum(sums);
    for (index k = 0; k < states; k += 8) {
        lanes::into(out + k) = lanes::at(a + k) * lanes::at(b + k) * (1 / sum);
    }
    return sum;
}

//! One block's likelihood in each state, over the highest, whose logarithm it returns.
RYDBERG_FUSED
float block_likelihood(const cfloat* symbols,
                       const float* known,
                       index count,
                       float power,
                       const constellation& points,
                       const float* cosines,
                       const float* sines,
                       float* out)
{
    const index states = sector * points.symmetry();
    const float amplitude = std::sqrt(power);
    const float noise = 1 + self_noise * power;
    const float unit = amplitude * points.half_distance();
    std::array<floats8, sector / 8> data{};
    cfloat pilots;
    for (index i = 0; i < count; ++i) {
        pilots += known[i] * symbols[i];
        const cfloat z = symbols[i] * (1 / unit);
        for (index k = 0; known[i] == 0 && k < sector; k += 8) {
            const floats8 c = lanes::at(cosines + k);
            const floats8 s = lanes::at(sines + k);
            data[k / 8] += points.log_likelihood(z.real() * c + z.imag() * s,
                                                 z.imag() * c - z.real() * s, unit * unit / noise);
        }
    }
    pilots *= 2 * amplitude / noise;
    floats8 highest = floats8{} - 1e37F;
    for (index k = 0; k < states; k += 8) {
        lanes::into(out + k) = data[k % sector / 8] + pilots.real() * lanes::at(cosines + k) +
                               pilots.imag() * lanes::at(sines + k);
        highest = lanes::max(highest, lanes::at(out + k));
    }
    float most = highest[0];
    for (int lane = 1; lane < 8; ++lane) {
        most = std::max(most, highest[lane]);
    }
    for (index k = 0; k < states; k += 8) {
        const floats8 below = lanes::max(lanes::at(out + k) - most, floats8{} - max_log_ratio);
        lanes::into(out + k) = lanes::exp(below);
    }
    return most;
}

} // namespace

phase_trellis::phase_trellis(const frame_format& format)
    : d_format(format),
      d_states(sector * format.points.symmetry()),
      d_known(format.frame_symbols() + format.preamble_symbols())
{
    for (index i = 0; i < format.preamble_symbols(); ++i) {
        d_known[i] = d_known[format.frame_symbols() + i] = format.preamble_symbol(i);
    }
    for (index k = 0; k < format.pilots(); ++k) {
        d_known[format.pilot_position(k)] = format.pilot(k);
    }
    for (index k = 0; k < d_states; ++k) {
        const cfloat state(phasor(static_cast<double>(k) / static_cast<double>(d_states)));
        d_cos.push_back(state.real());
        d_sin.push_back(state.imag());
    }
    for (int k = first_kernel; k < first_kernel + kernel_count; ++k) {
        d_kernels.push_back(gaussian_kernel(std::exp2(k / 2.0), d_states));
    }
}

void phase_trellis::observe(const phase_evidence& evidence)
{
    const index count = length(evidence.symbols);
    d_steps.resize((count + d_stride - 1) / d_stride);
    d_likelihoods.resize(d_steps.size() * d_states);
    d_forward.resize(d_likelihoods.size());
    d_log_scale = 0;
    for (index first = 0; first < count; first += d_stride) {
        d_log_scale += block_likelihood(
            &evidence.symbols[first], &d_known[first], std::min(d_stride, count - first),
            evidence.power[first / tracked_block], d_format.points, d_cos.data(), d_sin.data(),
            &d_likelihoods[first / d_stride * d_states]);
    }
}

float phase_trellis::jump_into(const phase_evidence& evidence, index step) const
{
    return step * d_stride % tracked_block == 0 ? evidence.jump[step * d_stride / tracked_block]
                                                : 0;
}

void phase_trellis::prepare_steps(const phase_evidence& evidence, double diffusion)
{
    const double per_radian = static_cast<double>(d_states) / two_pi;
    const auto added = [&](index step) {
        return evidence.diffusion[step * d_stride / tracked_block];
    };
    for (index b = 0; b < length(d_steps); ++b) {
        if (b > 0 && added(b) == added(b - 1)) {
            d_steps[b] = d_steps[b - 1];
            continue;
        }
        const double variance =
            (diffusion + added(b)) * static_cast<double>(d_stride) * per_radian * per_radian;
        const auto nearest = static_cast<int>(std::lround(2 * std::log2(variance)));
        d_steps[b] = std::clamp(nearest - first_kernel, 0, kernel_count - 1);
    }
}

double phase_trellis::forward(const phase_evidence& evidence, double diffusion)
{
    prepare_steps(evidence, diffusion);
    std::array<float, max_states> prior;
    prior.fill(1 / static_cast<float>(d_states));
    double log_likelihood = d_log_scale;
    double run = 1; // of factors that await their logarithm
    for (index b = 0; b < length(d_steps); ++b) {
        float* now = &d_forward[b * d_states];
        if (b > 0) {
            diffuse(now - d_states, d_states, d_kernels[d_steps[b]], jump_into(evidence, b),
                    prior.data());
        }
        run *= normalised_product(prior.data(), &d_likelihoods[b * d_states], d_states, now);
        if (run < 1e-200) {
            log_likelihood += std::log(std::exchange(run, 1));
        }
    }
    return log_likelihood + std::log(run);
}

void phase_trellis::backward(const phase_evidence& evidence, phase_track& track)
{
    const index symmetry = d_format.points.symmetry();
    const index first_data = d_format.preamble_symbols() / d_stride;
    const index last_data = (d_format.frame_symbols() - 1) / d_stride;
    std::array<float, max_states> later;
    later.fill(1);
    std::array<float, max_states> both;
    track.phase.resize(d_steps.size() * d_stride);
    float next = 0;
    for (index b = length(d_steps) - 1; b >= 0; --b) {
        normalised_product(&d_forward[b * d_states], later.data(), d_states, both.data());
        // The phase up to the symmetry is a circular mean. Of its rotations the likeliest is taken.
        cfloat moment;
        for (index k = 0; k < sector; ++k) {
            float folded = 0;
            for (index state = k; state < d_states; state += sector) {
                folded += both[state];
            }
            moment += folded * cfloat(d_cos[k * symmetry], d_sin[k * symmetry]);
        }
        const float place = std::arg(moment) * static_cast<float>(sector / two_pi);
        const index from = ceil_index(place) - sector / 2;
        std::array<float, 4> masses{};
        for (index k = 0; k < d_states; ++k) {
            masses[k / sector] += both[(from + k) & (d_states - 1)];
        }
        const index best = std::max_element(masses.begin(), masses.end()) - masses.begin();
        float states = place + static_cast<float>(best * sector);
        states *= static_cast<float>(two_pi) / static_cast<float>(d_states);
        const auto cycles = static_cast<double>(floor_index((next - states) / two_pi + 0.5));
        next = states + static_cast<float>(two_pi * cycles);
        std::fill_n(&track.phase[b * d_stride], d_stride, next);
        track.slip_share += b >= first_data && b <= last_data ? 1 - masses[best] : 0;

        normalised_product(&d_likelihoods[b * d_states], later.data(), d_states, both.data());
        diffuse(both.data(), d_states, d_kernels[d_steps[b]], jump_into(evidence, b), later.data());
    }
    track.phase.resize(evidence.symbols.size());
    track.stride = d_stride;
    track.slip_share /= static_cast<double>(last_data - first_data + 1);
}

phase_track phase_trellis::solve_with_stride(const phase_evidence& evidence, double guess)
{
    observe(evidence);
    const auto diffusion = [](double trial) { return least_diffusion * std::pow(3, trial); };
    std::map<int, double> tried;
    const auto score = [&](int trial) {
        if (tried.count(trial) == 0) {
            tried[trial] = forward(evidence, diffusion(trial));
        }
        return tried[trial];
    };
    const auto nearest =
        static_cast<int>(std::lround(std::log(guess / least_diffusion) / std::log(3)));
    int best = std::clamp(nearest, 1, diffusion_trials - 2);
    const int way = score(best + 1) > score(best) ? 1 : -1;
    while (best + way > 0 && best + way < diffusion_trials - 1 && score(best + way) > score(best)) {
        best += way;
    }
    // The vertex of a parabola through the best three.
    const double slope = (score(best + 1) - score(best - 1)) / 2;
    const double curvature = 2 * score(best) - score(best + 1) - score(best - 1);
    phase_track track;
    track.diffusion = diffusion(best + slope / std::max({ curvature, std::abs(slope), 1e-9 }));
    track.log_likelihood = forward(evidence, track.diffusion);
    backward(evidence, track);
    return track;
}

phase_track phase_trellis::solve(const phase_evidence& evidence, double guess)
{
    const double power = std::accumulate(evidence.power.begin(), evidence.power.end(), 0.0) /
                         static_cast<double>(evidence.power.size());
    const double most_sigma = pi / d_format.points.symmetry() / min_step_sigmas;
    const auto stride_for = [&](double diffusion) {
        const bool is_fast = diffusion * tracked_block > most_sigma * most_sigma ||
                             diffusion * std::min<double>(power, 1 / self_noise) > max_block_error;
        return is_fast ? 1 : tracked_block;
    };
    d_stride = stride_for(guess);
    phase_track track = solve_with_stride(evidence, guess);
    if (stride_for(track.diffusion) < d_stride) {
        d_stride = 1;
        return solve_with_stride(evidence, track.diffusion);
    }
    return track;
}

} // namespace gr::rydberg::dsp
