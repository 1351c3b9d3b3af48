// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/fourier.h"
#include "step_report.h"

namespace gr::rydberg::dsp {

/*!
 * Scores how well each of the FMLO's rates explains a short frame of the IF.
 *
 * Three things show the rate: the comb's own lines at its multiples, an emitter's replicas, whose
 * IFs differ or sum to a multiple, and a wide emitter, whose bins one rate apart are correlated.
 */
class step_scores
{
public:
    explicit step_scores(const step_settings& settings);

    //! The samples in a frame.
    index size() const { return d_transform.size(); }

    //! Appends a score for each rate. On noise they scatter by about 0.5 around 0.
    void score(const float* frame, std::vector<float>& scores);

private:
    void whiten();
    float coincidences(double rate);
    float correlation(double rate) const;

    std::vector<double> d_rates; //!< in bins
    index d_replicas;
    real_fft d_transform;
    volk::vector<float> d_window;
    volk::vector<float> d_power;
    volk::vector<float> d_logs;
    std::vector<float> d_floor; //!< log2, for each block of bins
    volk::vector<float> d_excess;
    volk::vector<float> d_mirrored; //!< the same, backwards
    volk::vector<float> d_earlier;  //!< its sum over some replicas
    volk::vector<float> d_gains;
    volk::vector<cfloat> d_limited; //!< the spectrum over its floor, with strong bins limited
};

} // namespace gr::rydberg::dsp
