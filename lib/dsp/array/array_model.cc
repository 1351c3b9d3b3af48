// SPDX-License-Identifier: GPL-3.0-or-later
#include "array_model.h"

namespace gr::rydberg::dsp {

namespace {

//! An emitter that harms the others shows in these too.
constexpr index tested_replicas = 24;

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
    made.noalias() -= gain * gain.adjoint();
    for (index m = 0; m < replicas; ++m) {
        made(m, m) = d_branches[m].noise;
    }
    return made;
}

void array_model::estimate(const replica_rows& symbols,
                           const float* soft,
                           stretch over,
                           bool retest)
{
    const index count = length(d_branches);
    d_over = over;
    for (index m = 0; m < count; ++m) {
        branch& b = d_branches[m];
        b.gain = cdouble(dot(&symbols[m][over.first], soft + over.first, over.size())) /
                 static_cast<double>(over.size());
        const double power = mean_product(symbols[m], symbols[m], over).real();
        // The floor is where this difference of floats runs out of digits.
        b.noise = std::max(power - std::norm(b.gain), 0.0) + 1e-5 * power + 1e-36;
        b.own_gain = b.gain;
        b.own_noise = b.noise;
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
        d_apart = decorrelation(d_covariance, over.size());
        const cvector own = d_apart.unmix * gains();
        for (index m = 0; m < count; ++m) {
            d_branches[m].own_gain = own[m];
            d_branches[m].own_noise = d_apart.left[m];
        }
    }
    estimate_trust();
    cvector weights(count);
    for (index m = 0; m < count; ++m) {
        const branch& b = d_branches[m];
        weights[m] = b.trust * b.own_gain / b.own_noise;
    }
    if (d_correlated) {
        weights = d_apart.unmix.adjoint() * weights;
    }
    for (index m = 0; m < count; ++m) {
        d_branches[m].weight = cfloat(std::conj(weights[m]));
    }
}

// Noise gives every replica some gain, and dozens of empty ones would outvote the few that hold
// the signal. So each gain gets the Wiener factor for the level of its neighbours in IF.
void array_model::estimate_trust()
{
    const index count = length(d_branches);
    std::vector<double> sums(count + 1); // of levels whose mean on noise is 1
    for (index m = 0; m < count; ++m) {
        sums[m + 1] = sums[m] + d_branches[m].snr() * static_cast<double>(d_over.size());
    }
    for (index m = 0; m < count; ++m) {
        const index first = std::max<index>(0, m - 1 - m / 4);
        const index end = std::min(count, m + 2 + m / 4);
        const auto near = static_cast<double>(end - first);
        const double shared = (sums[end] - sums[first]) / near - 1 - 2 / std::sqrt(near);
        const double level = std::max({ shared, sums[m + 1] - sums[m] - 8, 1e-3 });
        d_branches[m].trust = level / (1 + level);
    }
}

line_step array_model::frequency_step(const replica_rows& symbols,
                                      const volk::vector<float>& soft,
                                      const volk::vector<float>& angles,
                                      const std::vector<double>& frequencies) const
{
    const index count = length(d_branches);
    volk::vector<float> ramp(d_over.end);
    volk_32f_x2_multiply_32f(ramp.data(), soft.data(), angles.data(), d_over.end);
    const double inertia =
        2 * Eigen::VectorXf::Map(&angles[d_over.first], d_over.size()).squaredNorm();
    cvector moments(count);
    for (index m = 0; m < count; ++m) {
        moments[m] = dot(&symbols[m][d_over.first], &ramp[d_over.first], d_over.size());
    }
    line_step line;
    if (!d_correlated) {
        for (index m = 0; m < count; ++m) {
            const branch& b = d_branches[m];
            line.add(frequencies[m], 2 * std::imag(cdouble(b.weight) * moments[m]),
                     inertia * b.trust * b.snr());
        }
        return line;
    }
    // The slope also turns the interference out of its null, which tells it far more exactly.
    const cvector ifs = Eigen::VectorXd::Map(frequencies.data(), count).cast<cdouble>();
    const cmatrix white = d_apart.whitening();
    const cmatrix turned = white * ifs.asDiagonal();
    const cvector gain = white * gains();
    const cvector turned_gain = turned * gains();
    const cmatrix swing = covariance(symbols, count, d_over, angles.data());
    const auto trace = [](const cmatrix& a, const cmatrix& middle, const cmatrix& b) {
        const cmatrix product = a * middle;
        return product.cwiseProduct(b.conjugate()).sum();
    };
    const double leak = static_cast<double>(d_over.size()) * trace(turned, swing, white).imag();
    const double stiffness = trace(turned, d_covariance, turned).real() - ifs.squaredNorm();
    line.add(
        { 2 * gain.dot(white * moments).imag(), 2 * (gain.dot(turned * moments).imag() - leak) },
        { inertia * gain.squaredNorm(), inertia * gain.dot(turned_gain).real(),
          inertia * (turned_gain.squaredNorm() + std::max(stiffness, 0.0)) });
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

std::vector<cfloat> array_model::timing_weights() const
{
    std::vector<cfloat> made;
    for (const branch& b : d_branches) {
        made.push_back(b.weight);
    }
    if (!d_correlated || level() < 30) {
        return made;
    }
    cmatrix loaded = d_covariance;
    loaded.diagonal() += 0.05 * gains().cwiseAbs2();
    const cmatrix white = decorrelation(loaded, d_over.size()).whitening();
    const cvector gain = white * gains();
    const cvector weights = white.adjoint() * gain * (level() / gain.squaredNorm());
    Eigen::VectorXcf::Map(made.data(), weights.size()) = weights.conjugate().cast<cfloat>();
    return made;
}

double array_model::level() const
{
    double sum = 0;
    for (const branch& b : d_branches) {
        sum += b.trust * b.snr();
    }
    return sum;
}

volk::vector<cfloat> array_model::normalised(const replica_rows& symbols, index replica) const
{
    const branch& b = d_branches[replica];
    const cdouble scale = std::polar(1 / std::sqrt(b.own_noise), -std::arg(b.own_gain));
    volk::vector<cfloat> made(symbols[replica].size());
    add_scaled(made.data(), symbols[replica].data(), cfloat(scale), length(made));
    for (index n = 0; d_correlated && n < std::min(replica, d_apart.references); ++n) {
        add_scaled(made.data(), symbols[n].data(), cfloat(scale * d_apart.unmix(replica, n)),
                   length(made));
    }
    return made;
}

} // namespace gr::rydberg::dsp
