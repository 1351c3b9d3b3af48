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

//! A stretch of those streams.
struct stretch {
    index first;
    index end;

    index size() const { return end - first; }
};

//! The mean of a·conj(b).
cdouble mean_product(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b, stretch over);

//! The mean of weight·x·xᴴ, for the first `replicas`. No weights are all 1.
cmatrix
covariance(const replica_rows& rows, index replicas, stretch over, const float* weights = nullptr);

//! Zeroes the few symbols of each click. They would pass for a steady emitter, and be nulled at
//! the cost of all the others.
void blank_clicks(replica_rows& symbols);

//! Whether independent noise would be this correlated less than once in 1e4 times.
bool is_correlated(const cmatrix& sampled, index samples);

/*!
 * Takes from each replica what those before it predict of its noise. What is left is independent,
 * so maximal-ratio combining of the first n is the linear MMSE combiner of those n.
 */
struct decorrelation {
    decorrelation() = default;

    //! Each weight that is learnt from `samples` costs a little, so few samples get few weights.
    decorrelation(cmatrix sampled, index samples);

    //! Scales the rows of `unmix` to give noise of variance 1.
    cmatrix whitening() const;

    cmatrix unmix;        //!< lower triangular, with a diagonal of 1
    Eigen::VectorXd left; //!< the variance that remains in each
    index references = 0; //!< how many of the first replicas predict the others
};

} // namespace gr::rydberg::dsp
