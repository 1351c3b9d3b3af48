// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <vector>

namespace gr::rydberg::dsp {

//! Replicas y_k = signature[k]·s + noise of variance noise[k], with a signature of norm 1.
struct one_emitter {
    std::vector<cdouble> signature;
    std::vector<double> noise;

    //! The maximal-ratio weights w, for which Σ w[k]·y_k = s + noise.
    std::vector<cdouble> weights() const;
};

/*!
 * Fits that model to the replicas' covariance, a row-major square matrix.
 *
 * The signal shows off the diagonal and the noise only on it, so neither the modulation nor
 * the colour of the floor has to be known. This is factor analysis with one factor.
 */
one_emitter fit_one_emitter(const std::vector<cdouble>& covariance, index replicas);

} // namespace gr::rydberg::dsp
