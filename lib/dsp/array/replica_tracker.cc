// SPDX-License-Identifier: GPL-3.0-or-later
#include "replica_tracker.h"

#include "dsp/core/chance_limit.h"
#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

namespace {

constexpr index batches_per_window = 4;
constexpr double max_window_values = 1 << 25; // 256 MB

//! The most cycles that a pair's product may rotate by within one sum: a loss of 0.6 dB.
constexpr double max_cycles_per_run = 0.2;

//! Independent noise exceeds this at one trial SCO about once in 1e8 times or less.
constexpr chance_limit noise_coherence{ 5.5, 14 };

//! The lags over which the noise's autocorrelation is summed, to count its independent samples.
constexpr index noise_lags = 32;

//! A window with less than this share of the recent peak power holds only part of a burst, and
//! gives a poor SCO. The peak decays with each batch, to follow a fading signal. Both are
//! empirical.
constexpr double min_strength_ratio = 0.7;
constexpr double strength_decay = 0.9;

index checked_window(const replica_tracker::settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    require_count("frequencies", wanted.frequencies.size(), 1, 64);
    require_within("max_clock_error", wanted.max_clock_error, 0, 1e-3);
    const double most = max_window_values / static_cast<double>(wanted.frequencies.size());
    require_within("averaging", wanted.averaging, 64 / wanted.sample_rate,
                   most / wanted.sample_rate);
    return std::llround(wanted.averaging * wanted.sample_rate);
}

//! Σ a[n]·conj(b[n]), in pieces so that floats keep their digits.
cdouble correlate(const cfloat* a, const cfloat* b, index count)
{
    constexpr index piece = 1024;
    cdouble sum;
    for (index first = 0; first < count; first += piece) {
        cfloat part;
        volk_32fc_x2_conjugate_dot_prod_32fc(&part, a + first, b + first,
                                             std::min(piece, count - first));
        sum += part;
    }
    return sum;
}

//! The size of a covariance's off-diagonal part, which grows as the signal's energy does.
double shared_power(const std::vector<cdouble>& covariance, index replicas)
{
    double sum = 1e-200;
    for (index k = 1; k < replicas; ++k) {
        for (index l = 0; l < k; ++l) {
            sum += std::norm(covariance[k * replicas + l]);
        }
    }
    return std::sqrt(sum);
}

} // namespace

replica_tracker::replica_tracker(const settings& wanted)
    : d_settings(wanted),
      d_window(checked_window(wanted)),
      d_queues(wanted.frequencies.size()),
      d_rows(wanted.frequencies.size(), volk::vector<cfloat>(d_window))
{
    retune(wanted);
}

void replica_tracker::retune(const settings& wanted)
{
    require(length(wanted.frequencies) == replicas(), "frequencies must keep its ", replicas(),
            " values");
    require_finite("frequencies", wanted.frequencies);
    const auto [low, high] =
        std::minmax_element(wanted.frequencies.begin(), wanted.frequencies.end());
    const double fastest = wanted.max_clock_error * (*high - *low) / wanted.sample_rate;
    require(fastest < 0.5,
            "max_clock_error moves the replicas further apart than a sample_rate of ",
            wanted.sample_rate, " Hz holds; lower it, or raise sample_rate");
    d_settings = wanted;
    d_strength = 0;
    d_span = *high - *low;
    d_run = std::max<index>(
        1, floor_index(std::min(max_cycles_per_run / fastest, static_cast<double>(d_window) / 8)));
    d_periodogram.emplace(d_window / d_run + 1, sco_periodogram::lookup::parabola);
}

void replica_tracker::push(const inputs& in, index count)
{
    append_rows(d_queues, static_cast<const cfloat*>(in[0]), count, replicas());
}

double replica_tracker::find_sco(index count)
{
    const double step = d_settings.sample_rate / (4 * static_cast<double>(count) * d_span);
    if (!(d_settings.max_clock_error > step / 4)) {
        return 0;
    }
    const index steps = ceil_index(d_settings.max_clock_error / step) + 1;
    const index size = d_periodogram->size();
    std::vector<double> powers;
    powers.reserve(d_rows.size());
    for (const auto& row : d_rows) {
        powers.push_back(correlate(row.data(), row.data(), count).real() + 1e-60);
    }
    d_periodogram->begin(steps);
    std::vector<cfloat> product((count + d_run - 1) / d_run);
    for (index k = 1; k < replicas(); ++k) {
        for (index l = 0; l < k; ++l) {
            const double scale = 1 / std::sqrt(powers[k] * powers[l]);
            for (index n = 0; n < count; n += d_run) {
                product[n / d_run] = cfloat(
                    scale * correlate(&d_rows[k][n], &d_rows[l][n], std::min(d_run, count - n)));
            }
            const double distance = d_settings.frequencies[k] - d_settings.frequencies[l];
            d_periodogram->add(product, step * distance * static_cast<double>(d_run * size) /
                                            d_settings.sample_rate);
        }
    }
    const std::vector<double>& scores = d_periodogram->scores();
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    const double curvature = 2 * best[0] - best[1] - best[-1];
    if (!(curvature > 0)) {
        return 0;
    }
    const double nudge = std::clamp((best[1] - best[-1]) / (2 * curvature), -1.0, 1.0);
    return step * (static_cast<double>(best - scores.begin() - steps) + nudge);
}

// The search's grid would limit a strong signal's SNR. The remaining SCO is the weighted
// regression, against the IF, of each replica's phase change from the first half of the window to
// the second. The phases are taken against the combined signal.
double replica_tracker::remaining_sco(index count)
{
    const one_emitter fit = fit_one_emitter(covariance(count), replicas());
    const std::vector<cdouble> weights = fit.weights();
    d_out.assign(count, 0.0F);
    double pivot = 0;
    for (index k = 0; k < replicas(); ++k) {
        add_scaled(d_out.data(), d_rows[k].data(), cfloat(weights[k]), count);
        pivot += std::real(weights[k] * fit.signature[k]) * d_settings.frequencies[k];
    }
    const index half = count / 32 * 16;
    double moment = 0;
    double information = 1; // Hz²: a prior, since a single replica shows no SCO
    for (index k = 0; k < replicas(); ++k) {
        const cdouble early = correlate(d_rows[k].data(), d_out.data(), half);
        const cdouble late = correlate(&d_rows[k][half], &d_out[half], half);
        const double arm = d_settings.frequencies[k] - pivot;
        const double share = std::real(weights[k] * fit.signature[k]);
        moment += share * arm * std::arg(late * std::conj(early));
        information += share * arm * arm;
    }
    const double hertz_per_cycle =
        d_settings.sample_rate / static_cast<double>(std::max<index>(half, 1));
    // Half of the search's step, which is the most that the search can have left.
    const double limit = std::min(d_settings.max_clock_error, hertz_per_cycle / (16 * d_span));
    return std::clamp(moment / information / two_pi * hertz_per_cycle, -limit, limit);
}

cdouble replica_tracker::sco_phasor(double sco, index replica, index samples) const
{
    return phasor(sco * d_settings.frequencies[replica] * static_cast<double>(samples) /
                  d_settings.sample_rate);
}

void replica_tracker::remove_sco(double sco, index count, index origin)
{
    for (index k = 0; k < replicas(); ++k) {
        const double step = -sco * d_settings.frequencies[k] / d_settings.sample_rate;
        rotate(d_rows[k].data(), d_rows[k].data(), count, step, static_cast<double>(origin));
    }
}

std::vector<cdouble> replica_tracker::covariance(index count) const
{
    std::vector<cdouble> made(replicas() * replicas());
    for (index k = 0; k < replicas(); ++k) {
        for (index l = 0; l <= k; ++l) {
            made[k * replicas() + l] = correlate(d_rows[k].data(), d_rows[l].data(), count);
            made[l * replicas() + k] = std::conj(made[k * replicas() + l]);
        }
    }
    return made;
}

// On noise the squared coherence of a pair is one over the number of independent samples.
bool replica_tracker::holds_signal(const std::vector<cdouble>& sums, index count) const
{
    const cfloat* weakest = d_rows.back().data();
    double dependence = 1;
    for (index lag = 1; lag < std::min(noise_lags, count / 4); ++lag) {
        const cdouble echo = correlate(weakest + lag, weakest, count - lag);
        dependence += 2 * std::norm(echo / (sums.back().real() + 1e-60));
    }
    double coherence = 0;
    for (index k = 1; k < replicas(); ++k) {
        for (index l = 0; l < k; ++l) {
            const double scale =
                sums[k * (replicas() + 1)].real() * sums[l * (replicas() + 1)].real();
            coherence += std::norm(sums[k * replicas() + l]) / (scale + 1e-120);
        }
    }
    const auto pairs = static_cast<double>(replicas() * (replicas() - 1)) / 2;
    return pairs == 0 ||
           coherence * static_cast<double>(count) / dependence > noise_coherence(pairs);
}

index replica_tracker::step()
{
    const index received = d_queues[0].end();
    const index batch =
        std::min(d_window / batches_per_window, finished() ? received - d_made : d_window);
    index first = std::max<index>(0, d_made + (d_window / batches_per_window - d_window) / 2);
    if (finished() ? batch == 0 : received < first + d_window) {
        return 0;
    }
    first = std::max<index>(0, std::min(first, received - d_window));
    const index count = std::min(d_window, received - first);
    for (index k = 0; k < replicas(); ++k) {
        d_queues[k].read(first, count, d_rows[k].data());
        d_queues[k].discard_before(first);
    }

    // With the SCO removed, the replicas keep the relative phases that they have as the batch
    // begins.
    const index origin = d_made - first;
    const double found = find_sco(count);
    remove_sco(found, count, origin);
    const double remaining = remaining_sco(count);
    remove_sco(remaining, count, origin);

    // In silence, and where a window holds only the end of a burst, the last good SCO and
    // signature are held. That carries the phase over to the next burst.
    std::vector<cdouble> sums = covariance(count);
    const bool present = holds_signal(sums, count);
    const double strength = present ? shared_power(sums, replicas()) : 0;
    if (strength >= min_strength_ratio * d_strength) {
        d_sco = found + remaining;
    } else {
        remove_sco(d_sco - found - remaining, count, origin);
        sums = covariance(count);
    }
    if (present || d_strength == 0) {
        one_emitter fit = fit_one_emitter(sums, replicas());
        const std::vector<cdouble> weights = fit.weights();
        cdouble overlap;
        for (index k = 0; k < length(d_fit.signature); ++k) {
            overlap += weights[k] * d_fit.signature[k];
        }
        for (cdouble& gain : fit.signature) {
            gain *= std::polar(1.0, std::arg(overlap));
        }
        d_fit = std::move(fit);
        d_strength = std::max(strength, strength_decay * d_strength);
    }

    const std::vector<cdouble> weights = d_fit.weights();
    d_out.assign(batch, 0.0F);
    for (index k = 0; k < replicas(); ++k) {
        add_scaled(d_out.data(), &d_rows[k][origin], cfloat(weights[k]), batch);
        d_fit.signature[k] *= sco_phasor(d_sco, k, batch);
    }
    d_with_signal += present ? batch : 0;
    d_made += batch;
    return batch;
}

} // namespace gr::rydberg::dsp
