// SPDX-License-Identifier: GPL-3.0-or-later
#include "replica_tracker.h"

#include "dsp/core/chance_limit.h"
#include "dsp/core/checks.h"
#include "emitter_separation.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

constexpr index batches_per_window = 4;
constexpr double max_window_values = 1 << 25; // 256 MB

//! Independent noise exceeds this at one trial SCO about once in 1e8 times or less.
constexpr chance_limit noise_coherence{ 5.5, 14 };

//! The lags over which the noise's autocorrelation is summed, to count its independent samples.
constexpr index noise_lags = 32;

//! The signature is followed in blocks of so many independent samples, since cross-validation needs
//! neighbours with independent noise. Their number in a window is bounded for speed.
constexpr double samples_per_block = 8;
constexpr index most_blocks = 2048;

//! Noise alone exceeds this many times its rms in a Stokes vector about once in 1e5 times.
constexpr double squelch = 3;

//! A window with less than this share of the recent peak power holds only part of a burst, and
//! gives a poor SCO. The peak decays with each batch, to follow a fading signal. Both are
//! empirical.
constexpr double min_strength_ratio = 0.7;
constexpr double strength_decay = 0.9;

//! The atomic response is not flat across a replica, which adds a factor of its own. Its share of
//! the power is under the square of this times the output's rate over the FMLO's, if that is near
//! the atoms' bandwidth.
constexpr double distortion_slope = 0.3;

//! An impulse fills less than one block in so many.
constexpr index impulse_ratio = 25;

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

//! In pieces, so that floats keep their digits.
cmatrix long_covariance(const replica_rows& rows, index count)
{
    constexpr index piece = 4096;
    cmatrix sum = cmatrix::Zero(length(rows), length(rows));
    for (index first = 0; first < count; first += piece) {
        const sample_window over{ first, std::min(first + piece, count) };
        sum += covariance(rows, length(rows), over) * static_cast<double>(over.size());
    }
    return sum / static_cast<double>(count);
}

//! The size of a covariance's off-diagonal part, which grows as the signal's power does.
double shared_power(cmatrix sampled)
{
    sampled.diagonal().setZero();
    return sampled.norm() + 1e-100;
}

bool holds_signal(const cmatrix& sampled, double samples)
{
    const auto pairs = static_cast<double>(sampled.rows() * (sampled.rows() - 1)) / 2;
    return pairs == 0 || squared_correlations(sampled) * samples > noise_coherence(pairs);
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

void replica_tracker::check(const settings& wanted) const
{
    require(length(wanted.frequencies) == replicas(), "frequencies must keep its ", replicas(),
            " values");
    require_finite("frequencies", wanted.frequencies);
    const auto [low, high] =
        std::minmax_element(wanted.frequencies.begin(), wanted.frequencies.end());
    require(wanted.max_clock_error * (*high - *low) < wanted.sample_rate / 2,
            "max_clock_error moves the replicas further apart than a sample_rate of ",
            wanted.sample_rate, " Hz holds; lower it, or raise sample_rate");
    require(wanted.plane.size() == 0 ||
                (wanted.plane.rows() == replicas() && wanted.plane.cols() == 2),
            "the plane needs two gains for each of the frequencies");
}

void replica_tracker::retune(const settings& wanted)
{
    check(wanted);
    d_settings = wanted;
    d_strength = 0;
}

void replica_tracker::retune_at(index ahead, const settings& wanted)
{
    check(wanted);
    d_retunes.emplace_back(d_queues[0].end() + ahead, wanted);
}

void replica_tracker::push(const inputs& in, index count)
{
    append_rows(d_queues, static_cast<const cfloat*>(in[0]), count, replicas());
}

void replica_tracker::remove_sco(double sco, index count, index origin)
{
    for (index k = 0; k < replicas(); ++k) {
        const double step = -sco * d_settings.frequencies[k] / d_settings.sample_rate;
        rotate(d_rows[k].data(), d_rows[k].data(), count, step, static_cast<double>(origin));
    }
}

//! How many samples count as one independent one, judged by the weakest replica.
double replica_tracker::noise_dependence(index count) const
{
    const cfloat* weakest = d_rows.back().data();
    const double power = inner(weakest, weakest, count).real() + 1e-60;
    double dependence = 1;
    for (index lag = 1; lag < std::min(noise_lags, count / 4); ++lag) {
        dependence += 2 * std::norm(cdouble(inner(weakest + lag, weakest, count - lag)) / power);
    }
    return dependence;
}

//! Whether most of the power that d_out misses is in a few blocks: clicks, or the record's ends.
bool replica_tracker::is_impulsive(const factor_model& heard, index count) const
{
    std::vector<double> missed;
    for (index first = 0; first < count; first += d_block) {
        const sample_window block{ first, std::min(first + d_block, count) };
        missed.push_back(1 - mean_product(d_out, d_out, block).real());
        for (index m = 0; m < replicas(); ++m) {
            missed.back() += mean_product(d_rows[m], d_rows[m], block).real() / heard.noise[m] - 1;
        }
    }
    const auto few = missed.begin() + 1 + length(missed) / impulse_ratio;
    std::partial_sort(missed.begin(), few, missed.end(), std::greater<>());
    return std::accumulate(missed.begin(), few, 0.0) > std::accumulate(few, missed.end(), 0.0);
}

//! After tracking. One moving emitter has two factors too, but only one direction at a time.
bool replica_tracker::has_several_emitters(const factor_model& heard, index count)
{
    const Eigen::VectorXd powers = heard.signal.diagonal().real();
    if (powers.size() < 2) {
        return false;
    }
    d_tracker.combine({ 0, count }, d_out);
    const double followed = mean_product(d_out, d_out, { 0, count }).real() - 1;
    const double missed = powers[0] + powers[1] - followed;
    const double spacing = d_settings.frequencies[1] - d_settings.frequencies[0];
    const double distortion =
        std::pow(distortion_slope * d_settings.sample_rate / spacing, 2) * powers[0];
    const bool is_more = missed > std::max(powers[1] / 2, distortion) ||
                         (powers.size() > 2 && powers[2] > distortion);
    return is_more && !is_impulsive(heard, count);
}

//! Returns whether another emitter is left in.
bool replica_tracker::follow(const cmatrix& sampled, index count, double dependence)
{
    d_block = std::max(ceil_index(samples_per_block * dependence), count / most_blocks);
    const auto track = [&](const cmatrix& noise, const cmatrix& whitening) {
        d_projection = plane_projection(sampled, whitening);
        d_plane = noise * d_projection.adjoint();
        d_tracker.track(d_rows, d_projection, count, d_block, squelch * std::sqrt(dependence));
    };
    const factor_model heard = fit_factors(sampled, static_cast<double>(count) / dependence);
    cmatrix noise = heard.noise.cast<cdouble>().asDiagonal();
    track(noise, heard.whitening());
    if (const bool several = has_several_emitters(heard, count);
        !several || d_settings.plane.size() == 0) {
        return several;
    }
    const std::vector<double>& ifs = d_settings.frequencies;
    std::vector<double> lines(ifs.size());
    std::transform(ifs.begin(), ifs.end(), lines.begin(),
                   [&](double f) { return std::round((f - ifs[0]) / (ifs[1] - ifs[0])); });
    if (const auto others = other_emitters(heard, d_settings.plane, lines)) {
        noise += *others;
        track(noise, decorrelation(noise, samples_per_weight * replicas()).whitening());
        return false;
    }
    return true;
}

// The combined signal is the baseband times the norm of the whitened signature. It is scaled to
// that of the signature itself.
void replica_tracker::combine(sample_window batch)
{
    const auto direction = [&](index sample) {
        const auto& found = d_tracker.directions()[sample / d_block];
        return Eigen::Vector2cd(found[0], found[1]);
    };
    if (d_signature.size() > 0) {
        const cdouble overlap = direction(batch.first).dot(d_projection * d_signature);
        d_tracker.rotate(0, cfloat(std::polar(1.0, std::arg(overlap))));
    }
    d_tracker.combine(batch, d_out);
    const cmatrix gram = d_plane.adjoint() * d_plane;
    const Eigen::Matrix2cd norms = gram;
    double scale = 0;
    for (index i = batch.first; i < batch.end; ++i) {
        if (i == batch.first || i % d_block == 0) {
            scale = d_settings.scale * std::sqrt(std::abs(direction(i).dot(norms * direction(i))));
        }
        d_out[i - batch.first] *= static_cast<float>(scale);
    }
    const cvector last = direction(batch.end - 1);
    d_signature = d_plane * last;
    d_weights = scale * d_projection.adjoint() * last;
}

void replica_tracker::hold(sample_window batch)
{
    d_out.assign(batch.size(), 0.0F);
    for (index k = 0; k < replicas(); ++k) {
        add_scaled(d_out.data(), &d_rows[k][batch.first], cfloat(std::conj(d_weights[k])),
                   batch.size());
    }
}

//! The window has `count` samples, and the batch lies within it.
void replica_tracker::process(index count, sample_window batch)
{
    // With the SCO removed, the replicas keep the relative phases that they have as the batch
    // begins.
    const sco_search::peak peak =
        d_sco_search.search(d_rows, d_settings.frequencies, count, 1 / d_settings.sample_rate,
                            d_settings.max_clock_error);
    const double found = d_sco_search.refined(peak.sco);
    remove_sco(found, count, batch.first);

    // In silence, and where a window holds only the end of a burst, the last good SCO and
    // signature are held. That carries the phase over to the next burst.
    cmatrix sampled = long_covariance(d_rows, count);
    const double dependence = noise_dependence(count);
    const bool present = holds_signal(sampled, static_cast<double>(count) / dependence);
    const double strength = present ? shared_power(sampled) : 0;
    if (strength >= min_strength_ratio * d_strength) {
        d_sco = found;
    } else {
        remove_sco(d_sco - found, count, batch.first);
        sampled = long_covariance(d_rows, count);
    }
    if (present || d_strength == 0) {
        d_with_others += follow(sampled, count, dependence) && present ? batch.size() : 0;
        combine(batch);
        d_strength = std::max(strength, strength_decay * d_strength);
    } else {
        hold(batch);
    }
    const double seconds = static_cast<double>(batch.size()) / d_settings.sample_rate;
    for (index k = 0; k < replicas(); ++k) {
        const cdouble advance = phasor(d_sco * d_settings.frequencies[k] * seconds);
        d_signature[k] *= advance;
        d_weights[k] *= advance;
    }
    d_with_signal += present ? batch.size() : 0;
}

index replica_tracker::step()
{
    for (; !d_retunes.empty() && d_retunes.front().first <= d_made; d_retunes.pop_front()) {
        retune(d_retunes.front().second);
        d_tuned_from = d_made;
    }
    const index received = d_queues[0].end();
    const bool ends = finished() || (!d_retunes.empty() && d_retunes.front().first <= received);
    const index end = d_retunes.empty() ? received : std::min(received, d_retunes.front().first);
    const index batch = std::min(d_window / batches_per_window, ends ? end - d_made : d_window);
    index first = std::max(d_tuned_from, d_made + (d_window / batches_per_window - d_window) / 2);
    if (ends ? batch == 0 : end < first + d_window) {
        return 0;
    }
    first = std::max(d_tuned_from, std::min(first, end - d_window));
    const index count = std::min(d_window, end - first);
    for (index k = 0; k < replicas(); ++k) {
        d_queues[k].read(first, count, d_rows[k].data());
        d_queues[k].discard_before(first);
    }
    process(count, { d_made - first, d_made - first + batch });
    d_made += batch;
    return batch;
}

} // namespace gr::rydberg::dsp
