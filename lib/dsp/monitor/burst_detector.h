// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "energy_detector.h"

namespace gr::rydberg::dsp {

//! Finds bursts that are too short to stand out in a whole step, by a short-time transform.
class burst_detector
{
public:
    struct burst {
        bin_range bins;
        snapshot signature;
        float excess; //!< its energy over the threshold
    };

    //! Returns the strongest first, and no two in the same bins.
    std::vector<burst> search(const folded_spectrum& spectrum, const energy_detector& detector);

private:
    void to_time(const folded_spectrum& spectrum, const floats8& weights);
    void search_frames(const folded_spectrum& spectrum,
                       const energy_detector& detector,
                       index size,
                       std::vector<burst>& found);
    const cfloat* frame_spectrum(index z, index first, const volk::vector<float>& window);

    transform_cache<complex_ifft> d_inverse;
    transform_cache<complex_fft> d_forward;
    std::vector<volk::vector<cfloat>> d_replicas; //!< in time, weighted, over their noise
};

} // namespace gr::rydberg::dsp
