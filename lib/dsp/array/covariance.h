// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <Eigen/Core>
#include <vector>

namespace gr::rydberg::dsp {

using cmatrix = Eigen::MatrixXcd;
using cvector = Eigen::VectorXcd;

//! A stream for each replica.
using replica_rows = std::vector<volk::vector<cfloat>>;

//! The samples of those streams from `first` up to `end`.
struct sample_window {
    index first;
    index end;

    index size() const { return end - first; }
};

//! N adaptive weights from K samples lose about N/K of the SNR, by the rule of Reed, Mallett and
//! Brennan. This K/N holds the loss to 0.6 dB.
constexpr index samples_per_weight = 8;

//! The mean of a·conj(b).
cdouble
mean_product(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b, sample_window over);

//! The mean of weight·x·xᴴ, for the first `replicas`. No weights are all 1.
cmatrix covariance(const replica_rows& rows,
                   index replicas,
                   sample_window over,
                   const float* weights = nullptr);

//! Impulse blanking: zeroes the few symbols of each click. In the covariance a click would pass for
//! a steady interferer, and nulling it would cost SNR throughout the frame.
void blank_clicks(replica_rows& symbols);

//! The sum over all pairs of their squared correlation coefficient.
double squared_correlations(const cmatrix& sampled);

//! Whether independent noise would be this correlated less than once in 1e4 times.
bool is_correlated(const cmatrix& sampled, index samples);

//! Gram-Schmidt, on the columns in their order. One that adds nothing becomes 0.
void orthonormalise(cmatrix& columns);

//! Moves orthonormal columns towards a covariance's strongest eigenvectors, by orthogonal
//! iteration.
void iterate_subspace(const cmatrix& sampled, cmatrix& basis, int steps);

//! So many of those eigenvectors, or all, for replicas whose noise has about the variance 1.
cmatrix principal_subspace(cmatrix sampled, index dimensions);

/*!
 * Gram-Schmidt whitening: subtracts from each replica what those before it predict of its noise.
 *
 * What is left is independent. So maximal-ratio combining of the first n gives the MVDR weights
 * R⁻¹·a of those n, which are the linear MMSE weights but for their scale.
 */
struct decorrelation {
    decorrelation() = default;

    //! `sampled` is a covariance from so many `samples`, which limit the `references`.
    decorrelation(cmatrix sampled, index samples);

    //! Scales the rows of `unmix` to give noise of variance 1.
    cmatrix whitening() const;

    cmatrix unmix;        //!< lower triangular, with a diagonal of 1
    Eigen::VectorXd left; //!< the variance that remains in each
    index references = 0; //!< how many of the first replicas predict the others
};

} // namespace gr::rydberg::dsp
