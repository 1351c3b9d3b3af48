// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_format.h"

namespace gr::rydberg::dsp {

/*!
 * The thresholds that give one carrier's preamble detector a constant false-alarm rate (CFAR).
 *
 * Each replica's score is normalised by its own noise, so on noise the sum over N replicas has the
 * distribution Gamma(N) at any noise level.
 */
struct cfar_thresholds {
    //! `false_alarm_rate` is in 1/s. `hypotheses` counts the pairs of CFO and SCO that are tried.
    cfar_thresholds(const frame_format& format,
                    double false_alarm_rate,
                    index replicas,
                    index hypotheses);

    double score;     //!< for the fitted preamble's score: rejects noise
    double coarse;    //!< the same for the coarse search, whose grid misses the peak
    double coherence; //!< rejects any other signal that the replicas share, such as payload data
    double piecewise; //!< in place of both, for a preamble over which the phase turns

    //! Such a preamble is correlated in so many pieces, each with a gain of its own.
    static index pieces(const frame_format& format)
    {
        return std::clamp<index>(format.preamble_symbols() / 32, 1, 16);
    }
};

} // namespace gr::rydberg::dsp
