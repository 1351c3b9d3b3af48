// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_tracker.h"

#include "fades.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The chance that the phase jumps between two blocks, as when samples are lost.
constexpr float block_jump = 1e-10F;

//! The same between two frames. It lets a transmitter begin each frame at a new phase.
constexpr float frame_jump = 1e-4F;

//! The next preamble is sought in pieces of so many symbols, over which the phase is nearly steady.
constexpr index preamble_piece = 16;

//! It is taken to be there if it holds this share of the frame's power: 1 if so, and 0 if not.
constexpr double min_preamble_share = 0.3;

//! The power is kept above this share of its mean, and above this Es/N0.
constexpr float min_power = 0.01F;

//! The refined amplitude is kept above this, in units of the noise's.
constexpr float min_amplitude = 0.01F;

//! Gains are taken to move in a straight line for so many of the time constants that smooth their
//! power, to each side. Empirical: a longer line takes gains that turn back for ones that go on.
constexpr double straight_time_constants = 2.5;

//! The tracker has strayed if, within a time constant of so many blocks, it misses this share of
//! the preamble's power by more than noise explains, or finds so many times that power. All
//! empirical.
constexpr double stray_time_constant = 16;
constexpr float stray_sigmas = 5;
constexpr float max_missed_share = 0.25F;
constexpr float max_power_rise = 3;

//! Beside an interferer, the least cos² of the angle from the preamble's direction. Empirical.
constexpr float min_overlap = 0.6F;

//! The diffusion, in rad² a symbol, that is tried first.
constexpr double usual_diffusion = 2e-3;

//! Keeps the regression on two coordinates defined when the signature does not move.
constexpr double plane_ridge = 1e-6;

index blocks_of(index symbols) { return (symbols + tracked_block - 1) / tracked_block; }

} // namespace

gain_tracker::gain_tracker(const frame_format& format)
    : d_format(format), d_count(format.frame_symbols()), d_trellis(format)
{
}

bool gain_tracker::preamble_follows() const
{
    const cfloat* symbols = d_evidence.symbols.data();
    const index pieces = d_format.preamble_symbols() / preamble_piece;
    const index count = pieces * preamble_piece;
    double coherent = 0;
    for (index first = 0; first < count; first += preamble_piece) {
        cfloat sum;
        for (index i = first; i < first + preamble_piece; ++i) {
            sum += d_format.preamble_symbol(i) * symbols[d_count + i];
        }
        coherent += std::norm(sum);
    }
    // Each symbol's product with itself says nothing of the preamble. Data would reach the share by
    // chance in a short one, with the standard deviation `scatter`.
    const double total = inner(symbols + d_count, symbols + d_count, count).real();
    const double power = (coherent - total) / static_cast<double>(count * (preamble_piece - 1));
    const double scatter = total / static_cast<double>(count) *
                           std::sqrt(2 / static_cast<double>(count * (preamble_piece - 1)));
    const double frame = inner(symbols, symbols, d_count).real() / static_cast<double>(d_count) - 1;
    return power > std::max(min_preamble_share * frame, 6 * scatter);
}

void gain_tracker::gather_evidence()
{
    d_signature.combine({ 0, d_count + d_format.preamble_symbols() }, d_evidence.symbols);
    if (!preamble_follows()) {
        d_evidence.symbols.resize(d_count);
    }
    const index blocks = blocks_of(length(d_evidence.symbols));
    d_smoother.sum_by_block(length(d_evidence.symbols), tracked_block, [&](index i) {
        return floats4{ std::norm(d_evidence.symbols[i]) - 1, 1 };
    });
    const floats4 total =
        std::accumulate(d_smoother.values.begin(), d_smoother.values.end(), floats4{});
    const float least = min_power * std::max(smoother::mean_of(total), 1.0F);
    d_power_time = d_smoother.cross_validate(smoother::mean_score);
    d_evidence.power.resize(blocks);
    for (index b = 0; b < blocks; ++b) {
        d_evidence.power[b] =
            std::max(least, smoother::mean_of(d_smoother.sums[b] + d_smoother.values[b]));
    }
    d_evidence.diffusion.resize(blocks);
    for (index b = 0; b < blocks; ++b) {
        d_evidence.diffusion[b] =
            static_cast<float>(d_signature.phase_diffusion(b, d_evidence.power[b]));
    }
    d_evidence.jump.assign(blocks, block_jump);
    if (blocks_of(d_count) < blocks) {
        d_evidence.jump[blocks_of(d_count)] = frame_jump;
    }
}

void gain_tracker::decide()
{
    d_matched.resize(d_count);
    d_snr.resize(d_count);
    for (index i = 0; i < d_count; ++i) {
        d_matched[i] = d_amplitudes[i] * times_conj(d_evidence.symbols[i], d_phasors[i]);
        d_snr[i] = d_amplitudes[i] * d_amplitudes[i];
    }
    d_soft.decide(d_format, d_matched, d_snr);
}

void gain_tracker::follow_phase()
{
    d_phase = d_trellis.solve(d_evidence, d_phase.diffusion);
    d_phasors.resize(d_count);
    d_amplitudes.resize(d_count);
    for (index first = 0; first < d_count; first += d_phase.stride) {
        const index count = std::min(d_phase.stride, d_count - first);
        std::fill_n(&d_phasors[first], count, std::polar(1.0F, d_phase.phase[first]));
        std::fill_n(&d_amplitudes[first], count,
                    std::sqrt(d_evidence.power[first / tracked_block]));
    }
    decide();
}

void gain_tracker::mend_fades()
{
    const index half_width =
        ceil_index(straight_time_constants * std::clamp(d_power_time, 2.0, 32.0));
    const auto fades = find_fades(d_evidence.power, d_count / tracked_block, half_width);
    if (fades.empty()) {
        return;
    }
    // First decisions. With the next preamble, one wrong crossing would force a slip elsewhere.
    const std::vector<float> jumps = d_evidence.jump;
    std::fill(d_evidence.jump.begin() + blocks_of(d_count), d_evidence.jump.end(), 0.5F);
    follow_phase();
    d_evidence.jump = jumps;

    std::vector<plane_vector> measured(d_count / tracked_block);
    const float scale = 1 / std::sqrt(static_cast<float>(tracked_block));
    for (index k = 0; k < 2; ++k) {
        for (index i = 0; i < length(measured) * tracked_block; ++i) {
            measured[i / tracked_block][k] +=
                scale * times_conj(d_signature.coordinates()[k][i], d_soft.mean[i]);
        }
    }
    for (const fade_crossing& fade :
         cross_fades(measured, fades, half_width, d_format.points.symmetry())) {
        d_signature.rotate(fade.block, fade.rotation);
        // A jump lands on the present phase as often as on any other.
        d_evidence.jump[fade.block] = std::max(block_jump, 2 * fade.doubt);
    }
    d_signature.combine({ 0, length(d_evidence.symbols) }, d_evidence.symbols);
}

// A symbol's own share is left out of its gain. With it, a wrong decision would confirm itself.
void gain_tracker::refine_phase(bool choose)
{
    const auto measured = [&](index i) {
        const cfloat gain = d_amplitudes[i] * times_conj(d_evidence.symbols[i], d_soft.mean[i]);
        return floats4{ gain.real(), gain.imag() };
    };
    if (choose) {
        d_phase_time =
            d_smoother.choose(d_count, d_phase.stride, measured, smoother::direction_score);
    }
    d_smoother.smooth(d_count, measured, d_phase_time);
    for (index i = 0; i < d_count; ++i) {
        const cfloat sum(d_smoother.sums[i][0] + 1e-15F, d_smoother.sums[i][1]);
        d_phasors[i] = sum / std::sqrt(std::norm(sum));
    }
}

void gain_tracker::refine_amplitude(bool choose)
{
    const auto measured = [&](index i) {
        const cfloat expected = product(d_phasors[i], d_soft.mean[i]);
        return floats4{ along(d_evidence.symbols[i], expected), d_soft.energy[i] };
    };
    if (choose) {
        d_amplitude_time =
            d_smoother.choose(d_count, tracked_block, measured, smoother::mean_score);
    }
    d_smoother.smooth(d_count, measured, d_amplitude_time);
    for (index i = 0; i < d_count; ++i) {
        d_amplitudes[i] = std::max(smoother::mean_of(d_smoother.sums[i]), min_amplitude);
    }
}

// The plane was found blindly. With the symbols decided, least squares gives a better one.
void gain_tracker::regress(const replica_rows& symbols, const cmatrix& covariance)
{
    const sample_window frame{ 0, d_count };
    cmatrix cross(length(symbols), 2);
    volk::vector<cfloat> expected(d_count);
    for (index k = 0; k < 2; ++k) {
        volk::vector<cfloat>& path = d_gains.coordinates[k];
        path.resize(d_count);
        for (index i = 0; i < d_count; ++i) {
            path[i] = d_amplitudes[i] *
                      product(d_phasors[i], d_signature.directions()[i / tracked_block][k]);
            expected[i] = product(path[i], d_soft.mean[i]);
        }
        for (index m = 0; m < length(symbols); ++m) {
            cross(m, k) = mean_product(symbols[m], expected, frame);
        }
    }
    const replica_rows& paths = d_gains.coordinates;
    d_gains.moments = dsp::covariance(paths, 2, frame);
    cmatrix gram = dsp::covariance(paths, 2, frame, d_soft.energy.data());
    gram.diagonal().array() += plane_ridge * gram.trace().real() + 1 / static_cast<double>(d_count);
    cmatrix inverse(2, 2);
    inverse << gram(1, 1), -gram(0, 1), -gram(1, 0), gram(0, 0);
    d_gains.plane = cross * inverse / (gram(0, 0) * gram(1, 1) - gram(0, 1) * gram(1, 0));
    d_gains.noise = covariance - d_gains.plane * cross.adjoint();
    // The floor is where this difference of floats runs out of digits.
    d_gains.noise.diagonal() = d_gains.noise.diagonal().real().array().max(0.0) +
                               1e-5 * covariance.diagonal().real().array() + 1e-36;

    // An exponential window of T symbols leaves 1/(8·T) of the noise in each real dimension. At
    // the best T its lag adds as much again.
    d_gains.error = (1 / d_phase_time + 1 / d_amplitude_time + 2 / d_signature.time_constant()) / 4;
}

// Either leaves power in the plane that is not along the direction followed. And a wander that
// turns the carrier's signature turns an interferer's too, out of its null.
bool gain_tracker::may_have_strayed(bool beside_interferer)
{
    d_smoother.sum_by_block(d_count, tracked_block, [&](index i) {
        const float along = std::norm(d_evidence.symbols[i]);
        const float all =
            std::norm(d_signature.coordinates()[0][i]) + std::norm(d_signature.coordinates()[1][i]);
        return floats4{ all - along - 1, 1, along - 1 };
    });
    const auto first = d_smoother.values.begin();
    const floats4 preamble =
        std::accumulate(first, first + d_format.preamble_symbols() / tracked_block, floats4{});
    const float power = preamble[2] / preamble[1];
    const std::vector<plane_vector>& directions = d_signature.directions();
    const plane_vector nulled_at = directions[d_format.preamble_symbols() / tracked_block / 2];
    const auto has_turned = [&](const plane_vector& now) {
        return std::norm(inner(now, nulled_at)) < min_overlap;
    };
    if (beside_interferer && std::any_of(directions.begin(), directions.end(), has_turned)) {
        return true;
    }
    d_smoother.smooth(stray_time_constant);
    return std::any_of(d_smoother.sums.begin(), d_smoother.sums.end(), [&](const floats4& sum) {
        const float noise = stray_sigmas / std::sqrt(2 * sum[1]);
        return sum[0] / sum[1] > noise + max_missed_share * std::max(power, sum[2] / sum[1] / 4) ||
               (beside_interferer && sum[2] / sum[1] > noise + max_power_rise * power);
    });
}

void gain_tracker::track(const replica_rows& symbols, const cmatrix& noise, bool correlated)
{
    const index replicas = length(symbols);
    const cmatrix total = covariance(symbols, replicas, { 0, d_count });
    const cmatrix white =
        decorrelation(noise, correlated ? d_format.preamble_symbols() : 0).whitening();
    d_signature.track(symbols, plane_projection(total, white),
                      d_count + d_format.preamble_symbols(), tracked_block, 0);
    gather_evidence();
    d_soft.begin(d_format);
    d_phase.diffusion = usual_diffusion;
    mend_fades();
    follow_phase();
    // The blind amplitude is too rough for QAM, whose decisions need a second round.
    for (int round = 0; round < (d_format.points.bits() > 2 ? 2 : 1); ++round) {
        refine_phase(round == 0);
        decide();
        refine_amplitude(round == 0);
        decide();
    }
    regress(symbols, total);
}

} // namespace gr::rydberg::dsp
