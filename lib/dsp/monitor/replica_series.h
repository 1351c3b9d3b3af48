// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "folded_spectrum.h"

namespace gr::rydberg::dsp {

//! What is left of a step once its emitters are out, in time: each replica, weighted and whitened.
class replica_series
{
public:
    //! The output of the filter that is matched to a tone over some of the samples.
    struct match {
        snapshot sum;
        bin_range samples;
        double frequency; //!< in cycles for each sample
        float energy;     //!< over the noise's in a replica of weight 1
    };

    void make(const folded_spectrum& spectrum, const lanes::stored& weights);

    const cfloat* replica(index z) const { return d_rows[z].data(); }
    index size() const { return length(d_noise); }
    index filled() const { return d_filled; }

    //! What a sample adds to the variance of a sum, in a replica of weight 1.
    float noise(index n) const { return d_noise[n]; }

    //! The best match near a frame's samples and a frequency.
    match best_match(bin_range frame, double frequency) const;

    //! The mean energy of that filter at other times and beside its frequency, along its signature.
    //! On noise it is 1 or less.
    double steady_level(const match& found) const;

    index bin_of(const folded_spectrum& spectrum, const match& found) const;

    //! The bins of its main lobe.
    bin_range lobe_of(const folded_spectrum& spectrum, const match& found) const;

    //! Its times are from the step's clean start.
    replica_set_report measure(const folded_spectrum& spectrum, const match& found) const;

private:
    lanes::stored d_weights{};
    transform_cache<complex_ifft> d_inverse;
    lanes::vector d_scales; //!< by bin, from the residue 0 on
    snapshot_rows d_rows;
    index d_replicas = 0;
    std::vector<float> d_noise;
    index d_filled = 0;
};

} // namespace gr::rydberg::dsp
