// SPDX-License-Identifier: GPL-3.0-or-later
#include "signature_tracker.h"

#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! The unit vector with that Stokes vector, in the phase that is closest to `near`. It is `near`
//! itself if the Stokes vector is no longer than `least`.
plane_vector direction_of(const floats4& stokes, const plane_vector& near, float least)
{
    const float size =
        std::sqrt(stokes[0] * stokes[0] + stokes[1] * stokes[1] + stokes[2] * stokes[2]);
    if (!(size > least + 1e-15F && size < 1e18F)) {
        return near;
    }
    // Either form is 0 at one pole of the Poincaré sphere.
    const cfloat cross(stokes[1] / size, stokes[2] / size);
    const float first = 1 + std::abs(stokes[0]) / size;
    const plane_vector made =
        stokes[0] >= 0 ? plane_vector{ first, cross } : plane_vector{ std::conj(cross), first };
    const cfloat overlap = inner(near, made) + cfloat(1e-15F);
    const cfloat scale = overlap / std::sqrt(2 * first * std::norm(overlap));
    return { product(made[0], scale), product(made[1], scale) };
}

} // namespace

cmatrix plane_projection(const cmatrix& covariance, const cmatrix& whitening)
{
    const cmatrix half = whitening * covariance;
    const cmatrix basis = principal_subspace(half * whitening.adjoint(), 2);
    cmatrix made = cmatrix::Zero(2, covariance.rows());
    made.topRows(basis.cols()) = basis.adjoint() * whitening;
    return made;
}

void signature_tracker::track(
    const replica_rows& rows, const cmatrix& projection, index count, index block, double squelch)
{
    d_block = block;
    for (index k = 0; k < 2; ++k) {
        d_coordinates[k].assign(count, 0.0F);
        for (index m = 0; m < projection.cols(); ++m) {
            add_scaled(d_coordinates[k].data(), rows[m].data(), cfloat(projection(k, m)), count);
        }
    }
    const auto stokes = [&](index i) {
        const cfloat x = d_coordinates[0][i];
        const cfloat y = d_coordinates[1][i];
        const cfloat cross = 2.0F * times_conj(y, x);
        return floats4{ std::norm(x) - std::norm(y), cross.real(), cross.imag() };
    };
    d_time_constant = d_stokes.choose(count, block, stokes, smoother::direction_score);
    // Each sample's noise adds a variance of 2 to each of the three components.
    const double samples = std::min(d_time_constant, static_cast<double>(count));
    find_directions(static_cast<float>(squelch * std::sqrt(6 * samples)));
}

// A block's own noise is left out of its direction, or it would pass for signal. The phase is
// carried along the smoother path that has it in.
void signature_tracker::find_directions(float least)
{
    d_directions.resize(d_stokes.values.size());
    plane_vector path = direction_of(
        std::accumulate(d_stokes.values.begin(), d_stokes.values.end(), floats4{}), { 1, 0 }, 0);
    for (index b = 0; b < length(d_directions); ++b) {
        path = direction_of(d_stokes.sums[b] + d_stokes.values[b], path, least);
        d_directions[b] = direction_of(d_stokes.sums[b], path, least);
    }
}

// The path on the Poincaré sphere encloses some area with the true one, which is a geometric phase.
// In one time constant that is about three times the angle moved times the angle of the error.
double signature_tracker::phase_diffusion(index block, double snr) const
{
    if (d_time_constant == smoother::steady) {
        return 0;
    }
    const index apart = ceil_index(d_time_constant / static_cast<double>(2 * d_block));
    const plane_vector& before = d_directions[std::max<index>(block - apart, 0)];
    const plane_vector& after = d_directions[std::min(block + apart, length(d_directions) - 1)];
    const double moved = 1 - std::norm(inner(before, after));
    const double error = std::min((1 + snr) / (4 * d_time_constant * snr * snr), 1.0);
    return 8 * std::max(moved, 0.0) * error / d_time_constant;
}

void signature_tracker::rotate(index first_block, cfloat phasor)
{
    for (index b = first_block; b < length(d_directions); ++b) {
        d_directions[b] = { product(d_directions[b][0], phasor),
                            product(d_directions[b][1], phasor) };
    }
}

void signature_tracker::combine(sample_window over, volk::vector<cfloat>& combined) const
{
    combined.resize(over.size());
    for (index b = over.first / d_block; b * d_block < over.end; ++b) {
        const plane_vector& to = d_directions[b];
        const index end = std::min(over.end, (b + 1) * d_block);
        for (index i = std::max(over.first, b * d_block); i < end; ++i) {
            combined[i - over.first] = inner({ d_coordinates[0][i], d_coordinates[1][i] }, to);
        }
    }
}

} // namespace gr::rydberg::dsp
