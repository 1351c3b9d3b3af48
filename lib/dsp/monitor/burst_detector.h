// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "energy_detector.h"

namespace gr::rydberg::dsp {

/*!
 * Finds bursts that are too short to stand out in a whole step.
 *
 * A short-time transform shows where one may be. There a matched filter is tried for each start,
 * stop and frequency nearby, and the best one decides.
 */
class burst_detector
{
public:
    struct burst {
        snapshot signature;
        bin_range bins;
        float excess; //!< its energy over the threshold
    };

    //! Returns the strongest first, and no two in the same bins.
    std::vector<burst> search(const folded_spectrum& spectrum, const energy_detector& detector);

private:
    void to_time(const folded_spectrum& spectrum, const floats8& weights);
    void add_frame(index first, index replicas, std::vector<float>& energies);
    burst matched(const folded_spectrum& spectrum, index first, double frequency) const;

    transform_cache<complex_ifft> d_inverse;
    transform_cache<complex_fft> d_forward;
    volk::vector<float> d_scales;
    std::vector<volk::vector<cfloat>> d_replicas; //!< in time, weighted, over their noise
    std::vector<float> d_noise;                   //!< the variance of each of those samples
    volk::vector<float> d_window;
};

} // namespace gr::rydberg::dsp
