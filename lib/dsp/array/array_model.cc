// SPDX-License-Identifier: GPL-3.0-or-later
#include "array_model.h"

namespace gr::rydberg::dsp {

namespace {

//! Bounds the cost of the test for correlation. An interferer that does harm shows in these too.
constexpr index tested_replicas = 24;

//! A gain's energy over its noise is exponential with mean 1 in an empty replica, and exceeds this
//! once in 3000 times. A replica with more is kept even if its neighbours are empty.
constexpr double lone_replica_energy = 8;

//! The standard deviations that are taken off the mean of the neighbours' energies.
constexpr double neighbour_sigmas = 2;

//! Keeps every weight above 0, so that the fit has a direction to start from.
constexpr double min_energy = 1e-3;

//! From this SNR, 15 dB, the timing weights are loaded by this share of each replica's signal
//! power. Both are empirical: the loading must outweigh the distortion of a timing error.
constexpr double loading_from_snr = 30;
constexpr double timing_loading = 0.05;

} // namespace

void array_model::begin(index replicas)
{
    d_branches.assign(replicas, {});
    d_correlated = false;
    d_nulls = {};
}

cvector array_model::gains() const
{
    cvector made(length(d_branches));
    for (index m = 0; m < made.size(); ++m) {
        made[m] = d_branches[m].gain;
    }
    return made;
}

cmatrix array_model::residual(const replica_rows& symbols, index replicas) const
{
    const cvector gain = gains().head(replicas);
    cmatrix made = covariance(symbols, replicas, d_over);
    made.noalias() -= (d_energy * gain) * gain.adjoint();
    for (index m = 0; m < replicas; ++m) {
        made(m, m) = d_branches[m].noise;
    }
    return made;
}

void array_model::estimate(const replica_rows& symbols,
                           const soft_symbols& soft,
                           sample_window over,
                           bool retest)
{
    const index count = length(d_branches);
    d_over = over;
    d_energy = soft.total_energy(over.first, over.end) / static_cast<double>(over.size());
    for (index m = 0; m < count; ++m) {
        branch& b = d_branches[m];
        b.gain = mean_product(symbols[m], soft.mean, over) / d_energy;
        const double power = mean_product(symbols[m], symbols[m], over).real();
        // The floor is where this difference of floats runs out of digits.
        b.noise = std::max(power - d_energy * std::norm(b.gain), 0.0) + 1e-5 * power + 1e-36;
    }
    if (d_nulls.size() > 0) {
        d_correlated = true;
    } else if (retest) {
        d_correlated =
            is_correlated(residual(symbols, std::min(count, tested_replicas)), over.size());
    }
    if (d_correlated) {
        d_covariance = residual(symbols, count);
        for (index k = 0; k < d_nulls.cols(); ++k) {
            d_covariance.noalias() += d_nulls.col(k) * d_nulls.col(k).adjoint();
        }
    }
    find_weights();
}

void array_model::adopt(const cvector& gains,
                        const cmatrix& noise,
                        bool correlated,
                        sample_window over)
{
    for (index m = 0; m < gains.size(); ++m) {
        d_branches[m].gain = gains[m];
        d_branches[m].noise = noise(m, m).real();
    }
    d_covariance = noise;
    d_correlated = correlated;
    d_over = over;
    find_weights();
}

void array_model::find_weights()
{
    const index count = length(d_branches);
    for (branch& b : d_branches) {
        b.decorrelated_gain = b.gain;
        b.decorrelated_noise = b.noise;
    }
    if (d_correlated) {
        d_decorrelation = decorrelation(d_covariance, d_over.size());
        const cvector own = d_decorrelation.unmix * gains();
        for (index m = 0; m < count; ++m) {
            d_branches[m].decorrelated_gain = own[m];
            d_branches[m].decorrelated_noise = d_decorrelation.left[m];
        }
    }
    estimate_shrinkage();
    cvector weights(count);
    for (index m = 0; m < count; ++m) {
        const branch& b = d_branches[m];
        weights[m] = b.shrinkage * b.decorrelated_gain / b.decorrelated_noise;
    }
    if (d_correlated) {
        weights = d_decorrelation.unmix.adjoint() * weights;
    }
    for (index m = 0; m < count; ++m) {
        d_branches[m].weight = cfloat(std::conj(weights[m]));
    }
}

// Noise gives every replica some gain, and dozens of empty ones would outweigh the few that hold
// the signal. So each gain is shrunk by the Wiener factor E/(1 + E), where E is the signal's energy
// over the noise's, estimated from the replica's neighbours in IF.
void array_model::estimate_shrinkage()
{
    const index count = length(d_branches);
    std::vector<double> sums(count + 1); // of energies whose mean on noise is 1
    for (index m = 0; m < count; ++m) {
        sums[m + 1] = sums[m] + d_branches[m].snr() * static_cast<double>(d_over.size());
    }
    for (index m = 0; m < count; ++m) {
        const index first = std::max<index>(0, m - 1 - m / 4);
        const index end = std::min(count, m + 2 + m / 4);
        const auto near = static_cast<double>(end - first);
        const double shared =
            (sums[end] - sums[first]) / near - 1 - neighbour_sigmas / std::sqrt(near);
        const double energy =
            std::max({ shared, sums[m + 1] - sums[m] - lone_replica_energy, min_energy });
        d_branches[m].shrinkage = energy / (1 + energy);
    }
}

line_fit array_model::frequency_step(const replica_rows& symbols,
                                     const soft_symbols& soft,
                                     const volk::vector<float>& angles,
                                     const std::vector<double>& frequencies) const
{
    const index count = length(d_branches);
    volk::vector<cfloat> ramp(d_over.end);
    volk_32fc_32f_multiply_32fc(ramp.data(), soft.mean.data(), angles.data(), d_over.end);
    // The Fisher information on a frequency, at an SNR of 1.
    const double information =
        2 * Eigen::VectorXf::Map(&angles[d_over.first], d_over.size()).squaredNorm();
    cvector moments(count);
    for (index m = 0; m < count; ++m) {
        moments[m] = inner(&symbols[m][d_over.first], &ramp[d_over.first], d_over.size());
    }
    line_fit line;
    if (!d_correlated) {
        for (index m = 0; m < count; ++m) {
            const branch& b = d_branches[m];
            line.add(frequencies[m], 2 * std::imag(cdouble(b.weight) * moments[m]),
                     information * b.shrinkage * b.snr());
        }
        return line;
    }
    // An error of the SCO also rotates the interferer out of its null. The power that then leaks
    // adds Fisher information, far more than the signal gives.
    const cvector ifs = Eigen::VectorXd::Map(frequencies.data(), count).cast<cdouble>();
    const cmatrix white = d_decorrelation.whitening();
    const cmatrix rotated = white * ifs.asDiagonal();
    const cvector gain = white * gains();
    const cvector rotated_gain = rotated * gains();
    const cmatrix time_weighted = covariance(symbols, count, d_over, angles.data());
    const auto trace = [](const cmatrix& a, const cmatrix& middle, const cmatrix& b) {
        const cmatrix product = a * middle;
        return product.cwiseProduct(b.conjugate()).sum();
    };
    const double leak =
        static_cast<double>(d_over.size()) * trace(rotated, time_weighted, white).imag();
    const double null_information =
        trace(rotated, d_covariance, rotated).real() - ifs.squaredNorm();
    line.add(
        { 2 * gain.dot(white * moments).imag(), 2 * (gain.dot(rotated * moments).imag() - leak) },
        { information * gain.squaredNorm(), information * gain.dot(rotated_gain).real(),
          information * (rotated_gain.squaredNorm() + std::max(null_information, 0.0)) });
    return line;
}

cmatrix array_model::noise_covariance(index replicas) const
{
    if (d_correlated) {
        return d_covariance.topLeftCorner(replicas, replicas);
    }
    cmatrix made = cmatrix::Zero(replicas, replicas);
    for (index m = 0; m < replicas; ++m) {
        made(m, m) = d_branches[m].noise;
    }
    return made;
}

cmatrix array_model::whitening(index replicas) const
{
    if (d_correlated) {
        return d_decorrelation.whitening().topLeftCorner(replicas, replicas);
    }
    return decorrelation(noise_covariance(replicas), 0).whitening();
}

std::vector<cfloat> array_model::timing_weights() const
{
    std::vector<cfloat> made;
    for (const branch& b : d_branches) {
        made.push_back(b.weight);
    }
    if (!d_correlated || combined_snr() < loading_from_snr) {
        return made;
    }
    cmatrix loaded = d_covariance;
    loaded.diagonal() += timing_loading * gains().cwiseAbs2();
    const cmatrix white = decorrelation(loaded, d_over.size()).whitening();
    const cvector gain = white * gains();
    const cvector weights = white.adjoint() * gain * (combined_snr() / gain.squaredNorm());
    Eigen::VectorXcf::Map(made.data(), weights.size()) = weights.conjugate().cast<cfloat>();
    return made;
}

double array_model::combined_snr() const
{
    double sum = 0;
    for (const branch& b : d_branches) {
        sum += b.shrinkage * b.snr();
    }
    return sum;
}

double array_model::log_noise() const
{
    double sum = 0;
    for (const branch& b : d_branches) {
        sum += std::log(b.decorrelated_noise);
    }
    return sum;
}

volk::vector<cfloat> array_model::normalised(const replica_rows& symbols, index replica) const
{
    const branch& b = d_branches[replica];
    const cdouble scale =
        std::polar(1 / std::sqrt(b.decorrelated_noise), -std::arg(b.decorrelated_gain));
    volk::vector<cfloat> made(symbols[replica].size());
    add_scaled(made.data(), symbols[replica].data(), cfloat(scale), length(made));
    for (index n = 0; d_correlated && n < std::min(replica, d_decorrelation.references); ++n) {
        add_scaled(made.data(), symbols[n].data(),
                   cfloat(scale * d_decorrelation.unmix(replica, n)), length(made));
    }
    return made;
}

} // namespace gr::rydberg::dsp
