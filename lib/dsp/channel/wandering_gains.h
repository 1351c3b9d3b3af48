// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mixing_products.h"
#include <map>

namespace gr::rydberg::dsp {

/*!
 * The gains of the mixing products while the deviation wanders.
 *
 * A gain is a smooth function of β, since the LO's phase β·area(x) changes by only area(x) radians
 * for each unit of β. So the gains are worked out at evenly spaced values of β, as the wander
 * comes near them, and a cubic through four of those is good to -80 dB.
 */
class wandering_gains
{
public:
    wandering_gains(std::unique_ptr<lo_spectrum> spectrum,
                    std::vector<mixing_product> products,
                    const comb& lo,
                    const fluctuation& wander);

    //! Prepares for `count` samples from the sample `first` on.
    void prepare(index first, index count, double sample_rate);

    //! out = in times the gain of one of the products, over those samples.
    void apply(cfloat* out, const cfloat* in, index product) const;

private:
    //! Samples between the same two values of β, and the gains at the four around them.
    struct segment {
        index first;
        index end;
        std::array<const cfloat*, 4> gains;
    };

    const cfloat* gains_at(index node);

    std::unique_ptr<lo_spectrum> d_spectrum;
    std::vector<mixing_product> d_products;
    gaussian_process d_wander;
    double d_spacing; //!< of the nodes, as a ratio of the deviation
    std::map<index, std::vector<cfloat>> d_nodes;
    std::vector<segment> d_segments;
    std::array<std::vector<float>, 4> d_weights;
};

} // namespace gr::rydberg::dsp
