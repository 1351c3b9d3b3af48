// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "array_model.h"

namespace gr::rydberg::dsp {

//! Complex gains: by carrier, by a deviation that the FMLO may have, and by replica.
using signature_table = std::vector<std::vector<std::vector<cfloat>>>;

//! Which carrier sent a frame, as one carrier's receiver sees it.
enum class frame_origin {
    own,
    other,
    mixed, //!< this carrier and another began together, or the preamble cannot tell
};

struct classification {
    frame_origin origin = frame_origin::own;
    bool shared = false;       //!< whether another carrier can be at this frequency
    bool own_fits_best = true; //!< of the steering vectors taken one at a time
    //! sin² of the angle between the measured gains and this carrier's steering vector, after
    //! whitening, less what noise accounts for.
    double mismatch = 0;
    cmatrix others; //!< if mixed, a column of gains for each other carrier
};

/*!
 * Tells a carrier's frames from those of other carriers on its IFs, by their steering vectors.
 *
 * A carrier's gains across the replicas are g_m = c·a_m·exp(j·l_m·φ). Here a is its signature at
 * the FMLO's exact deviation, c any complex number, l_m the replica's distance from the lowest in
 * comb lines, and φ the FMLO's phase. The deviation and φ are common to all carriers, and are
 * searched on a grid.
 */
class steering_classifier
{
public:
    //! Uses the first `replicas` of `carrier`. Each carrier is within `max_cfo` Hz of its signed
    //! IFs in `frequencies`. Without signatures, every frame is classified as its own.
    steering_classifier(const std::vector<std::vector<double>>& frequencies,
                        const signature_table& signatures,
                        index carrier,
                        index replicas,
                        double max_cfo);

    //! For gains that were estimated from so many symbols, `cfo` Hz from the nominal IFs.
    classification classify(const array_model& seen, index symbols, double cfo) const;

private:
    struct source {
        double distance;  //!< of its nominal IFs from this carrier's, in Hz
        cmatrix steering; //!< a row for each of this carrier's replicas, a column for a deviation
    };

    //! The sum of steering vectors that best explains some gains.
    struct mixture {
        double residual = 1e300;
        int phase = 0;
        index deviation = 0;
        cvector factors;
    };

    double
    residual_of(const cmatrix& steering, const cmatrix& white, const cvector& direction) const;
    std::array<mixture, 2> mixtures(const std::vector<const cmatrix*>& near,
                                    const cmatrix& white,
                                    const cvector& direction) const;
    cvector phasors(int phase) const;

    double d_max_cfo;
    std::vector<source> d_sources;    //!< this carrier first
    std::vector<int> d_lines;         //!< l_m
    cmatrix d_phasors;                //!< exp(j·l·φ), a row for each φ and a column for each l
    Eigen::MatrixXcf d_float_phasors; //!< the same in single precision
};

} // namespace gr::rydberg::dsp
