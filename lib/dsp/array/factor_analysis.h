// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance.h"

namespace gr::rydberg::dsp {

//! Replicas as a few signals that they share, plus noise of their own.
struct factor_model {
    Eigen::VectorXd noise; //!< each replica's variance

    //! Orthonormal columns that span the signals, when each replica is scaled to a noise of 1. The
    //! strongest is first.
    cmatrix basis;

    //! The signals' covariance in that basis.
    cmatrix signal;

    cmatrix whitening() const
    {
        return noise.cwiseSqrt().cwiseInverse().cast<cdouble>().asDiagonal();
    }
};

/*!
 * Fits that model to the covariance from so many independent `samples`.
 *
 * The signals show off the diagonal and the noise only on it, so neither the modulation nor the
 * colour of the floor has to be known. A steady emitter is one factor, and a moving one two.
 * Factors are added while what they leave is correlated.
 */
factor_model fit_factors(const cmatrix& covariance, double samples);

} // namespace gr::rydberg::dsp
