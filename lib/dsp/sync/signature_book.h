// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/array_model.h"

namespace gr::rydberg::dsp {

/*!
 * Tells a carrier's frames from those of others on its IFs, by their gains across the replicas.
 *
 * The gains of each should be its signature, but for one complex factor, the FMLO's phase and its
 * exact deviation. The last two are common to all carriers, and are searched.
 */
class signature_book
{
public:
    enum class sender {
        own,
        other,
        mixed, //!< this carrier and another began together, or the preamble cannot tell
    };

    struct verdict {
        sender from = sender::own;
        bool contested = false; //!< whether another carrier can be at this frequency
        bool own_fits_best = true;
        double misfit =
            0;          //!< the share of the gains, beyond noise, that its own leaves unexplained
        cmatrix others; //!< if mixed, the gains of the others in its columns
    };

    signature_book(const demod_settings& settings, index carrier);

    //! For gains that were learnt from so many symbols, `offset` Hz from the nominal IFs.
    verdict judge(const array_model& seen, index symbols, double offset) const;

private:
    struct source {
        double distance;  //!< of its nominal IFs from this carrier's, in Hz
        cmatrix variants; //!< a row for each of this carrier's replicas, a column for a deviation
    };

    //! The sum of signatures that best explains some gains.
    struct mixture {
        double residual = 1e300;
        int phase = 0;
        index variant = 0;
        cvector factors;
    };

    double
    residual_of(const cmatrix& variants, const cmatrix& white, const cvector& direction) const;
    std::array<mixture, 2> mixtures(const std::vector<const cmatrix*>& near,
                                    const cmatrix& white,
                                    const cvector& direction) const;
    cvector turns(int phase) const;

    double d_reach;
    std::vector<source> d_sources;  //!< this carrier first
    std::vector<int> d_lines;       //!< each replica's IF, in comb lines above the lowest
    cmatrix d_turns;                //!< exp(j·phase·lines), by the FMLO's phase and by lines
    Eigen::MatrixXcf d_rough_turns; //!< the same in single precision
};

} // namespace gr::rydberg::dsp
