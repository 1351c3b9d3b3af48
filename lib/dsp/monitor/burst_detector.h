// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "energy_detector.h"
#include "replica_series.h"

namespace gr::rydberg::dsp {

/*!
 * Finds bursts that are too short to stand out in a whole step.
 *
 * A short-time transform shows where one may be, and the best matched filter there decides. The
 * threshold rises with what the other frequencies hold at that time, and the other times at that
 * frequency. A burst across a change of step has a piece in each, and the two count together.
 * They are paired by their times alone, and the later one is reported.
 */
class burst_detector
{
public:
    struct burst {
        replica_set_report set; //!< its times are from the step's clean start
        bin_range bins;
    };

    //! Returns the strongest first, and no two in the same bins. `follows` tells whether the last
    //! call was for the step before.
    std::vector<burst>
    search(const folded_spectrum& spectrum, const energy_detector& detector, bool follows);

private:
    struct candidate {
        replica_series::match match;
        double score; //!< its energy over the threshold
    };

    void transform(bin_range frame, index replicas);
    std::vector<candidate> candidates(const folded_spectrum& spectrum,
                                      const energy_detector& detector);

    replica_series d_series;
    transform_cache<complex_fft> d_forward;
    volk::vector<float> d_window;
    std::vector<float> d_energies; //!< of a frame, by frequency, over the noise's
    double d_piece = 0; //!< the score of what was on as the last step ended, if that fell short
};

} // namespace gr::rydberg::dsp
