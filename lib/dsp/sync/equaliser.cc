// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

namespace gr::rydberg::dsp {

namespace {

//! The weight of the tracker's own figure for its error. It prevails when the replicas beside the
//! strongest hold less than about this share of the signal.
constexpr double expected_error_weight = 0.05;

//! Makes a column of the data symbols among a frame's values.
template <class Value>
void put_column(const volk::vector<Value>& values,
                const frame_format& format,
                index column,
                index width,
                std::vector<Value>& table)
{
    const index count = format.data_symbols();
    const index run = format.pilot_spacing > 0 ? format.pilot_spacing : count;
    for (index first = 0; first < count; first += run) {
        const Value* from = &values[format.data_position(first)];
        for (index i = first; i < std::min(first + run, count); ++i) {
            table[i * width + column] = *from++;
        }
    }
}

//! The share of the signal that errors of the gains leave among the noise. There it shows off the
//! diagonal, in proportion to the signal's covariance.
double untracked_share(const cmatrix& signal, const moving_gains& moving)
{
    const Eigen::VectorXd noise = moving.noise.diagonal().real();
    const double snr = (signal.diagonal().real().array() / noise.array()).sum() + 1e-30;
    double information = expected_error_weight * snr * snr;
    double moment = information * moving.error / snr;
    for (index m = 0; m < signal.rows(); ++m) {
        for (index n = 0; n < m; ++n) {
            const double weight = 2 / (noise[m] * noise[n]);
            moment += weight * std::real(moving.noise(m, n) * std::conj(signal(m, n)));
            information += weight * std::norm(signal(m, n));
        }
    }
    return std::max(moment / information, 0.0);
}

} // namespace

void equalise(const replica_rows& symbols,
              const array_model& steady,
              const frame_format& format,
              index width,
              frame& made)
{
    made.symbols.resize(format.data_symbols() * width);
    for (index m = 0; m < length(symbols); ++m) {
        const auto& b = steady.branches()[m];
        made.gains.emplace_back(b.gain);
        made.noise.push_back(static_cast<float>(b.noise));
        made.snr.push_back(
            static_cast<float>(b.shrinkage * b.shrinkage * b.snr() / format.points.bits()));
        put_column(steady.normalised(symbols, m), format, m, width, made.symbols);
    }
}

void equalise(const replica_rows& symbols,
              const moving_gains& moving,
              bool correlated,
              const frame_format& format,
              index width,
              frame& made)
{
    const index count = format.frame_symbols();
    const decorrelation apart(moving.noise, correlated ? count : 0);
    const cmatrix white = apart.whitening();
    const cmatrix plane = white * moving.plane;
    const cmatrix weighted = moving.plane * moving.moments;
    const cmatrix signal = weighted * moving.plane.adjoint();
    const double untracked = correlated ? 0 : untracked_share(signal, moving);
    const cvector middle = moving.at(count / 2);
    made.symbols.resize(format.data_symbols() * width);
    made.amplitudes.resize(made.symbols.size());
    volk::vector<cfloat> gains;
    volk::vector<cfloat> values;
    volk::vector<float> sizes(count);
    for (index m = 0; m < length(symbols); ++m) {
        gains.assign(count, 0.0F);
        values.assign(count, 0.0F);
        for (index k = 0; k < 2; ++k) {
            add_scaled(gains.data(), moving.coordinates[k].data(), cfloat(plane(m, k)), count);
        }
        for (index n = 0; n <= m; ++n) {
            if (n == m || n < apart.references) {
                add_scaled(values.data(), symbols[n].data(), cfloat(white(m, n)), count);
            }
        }
        // Noise alone gives the two fitted coefficients an SNR of 2/count. It is taken off.
        const double fitted = mean_product(gains, gains, { 0, count }).real() + 1e-30;
        const double snr = std::max(fitted - 2 / static_cast<double>(count), 0.0);
        const auto shrinkage = static_cast<float>(snr / fitted);
        volk_32fc_magnitude_32f(sizes.data(), gains.data(), count);
        for (index i = 0; i < count; ++i) {
            values[i] = times_conj(values[i], gains[i]) * (1 / (sizes[i] + 1e-18F));
            sizes[i] *= shrinkage;
        }
        put_column(values, format, m, width, made.symbols);
        put_column(sizes, format, m, width, made.amplitudes);

        // The LLRs count the tracker's error as noise. The channel's own Eb/N0 does not.
        const double noise_share = std::max(1 - untracked * snr, 0.05);
        made.gains.emplace_back(middle[m]);
        made.noise.push_back(static_cast<float>(moving.noise(m, m).real() * noise_share));
        made.snr.push_back(
            static_cast<float>(snr * (1 + untracked) / noise_share / format.points.bits()));
    }
}

} // namespace gr::rydberg::dsp
