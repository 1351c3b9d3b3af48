// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance.h"
#include "dsp/filter/smoother.h"
#include <array>

namespace gr::rydberg::dsp {

//! Two coordinates in the plane of an emitter's signature.
using plane_vector = std::array<cfloat, 2>;

//! Σ a·conj(b)
inline cfloat inner(const plane_vector& a, const plane_vector& b)
{
    return times_conj(a[0], b[0]) + times_conj(a[1], b[1]);
}

/*!
 * Follows the direction of an emitter's signature as it moves, whatever the modulation.
 *
 * The LO passes an emitter twice in a period, so the signature stays in the plane of those two
 * pulses, and a wander of the deviation moves it about in that plane. With two coordinates it is
 * like a state of polarisation. Its Stokes vector is free of the modulation, and noise adds nothing
 * to it on average. So that vector is smoothed, over a time that cross-validation chooses.
 *
 * A direction leaves a phase open. Each is given the phase that is closest to the one before
 * (parallel transport), so whatever all replicas share stays in the combined signal.
 */
class signature_tracker
{
public:
    //! Takes the first `count` samples. `projection` has two rows, which give the plane's
    //! coordinates with independent noise of one level. A direction holds for `block` samples.
    //! It is held where the Stokes vector is under `squelch` times its noise, as between bursts.
    void track(const replica_rows& rows,
               const cmatrix& projection,
               index count,
               index block,
               double squelch);

    //! Of norm 1, for each block.
    const std::vector<plane_vector>& directions() const { return d_directions; }

    //! In samples.
    double time_constant() const { return d_time_constant; }

    //! The phase noise, in rad² a sample, that errors of the direction add to a block of that SNR.
    double phase_diffusion(index block, double snr) const;

    //! The samples' coordinates in the plane.
    const std::array<volk::vector<cfloat>, 2>& coordinates() const { return d_coordinates; }

    //! Multiplies the directions from a block on.
    void rotate(index first_block, cfloat phasor);

    //! The maximal-ratio combination, which is each sample's part along its direction.
    void combine(sample_window over, volk::vector<cfloat>& combined) const;

private:
    void find_directions(float least);

    index d_block = 1;
    double d_time_constant = smoother::steady;
    std::array<volk::vector<cfloat>, 2> d_coordinates;
    smoother d_stokes;
    std::vector<plane_vector> d_directions;
};

//! The projection onto the plane with the most power, for replicas of that covariance. `whitening`
//! makes their noise independent, and of variance 1.
cmatrix plane_projection(const cmatrix& covariance, const cmatrix& whitening);

} // namespace gr::rydberg::dsp
