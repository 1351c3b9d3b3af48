// SPDX-License-Identifier: GPL-3.0-or-later
#include "sco_periodogram.h"

#include <algorithm>

namespace gr::rydberg::dsp {

// With fourfold zero padding a tone is within 1/8 of a resolution cell of a bin: 0.2 dB down.
sco_periodogram::sco_periodogram(index points, lookup between_bins)
    : d_lookup(between_bins), d_transform(next_power_of_two(4 * points)), d_power(size())
{
}

void sco_periodogram::add(const std::vector<cfloat>& product, double bins_per_step)
{
    cfloat* in = d_transform.in();
    std::fill(std::copy(product.begin(), product.end(), in), in + size(), 0.0F);
    d_transform.run();
    volk_32fc_magnitude_squared_32f(d_power.data(), d_transform.out(), size());
    const index steps = length(d_scores) / 2;
    for (index step = -steps; step <= steps; ++step) {
        const double place = static_cast<double>(step) * bins_per_step;
        const index bin = floor_index(place + 0.5);
        const double x = place - static_cast<double>(bin);
        const auto power = [&](index side) { return d_power[(bin + side) & (size() - 1)]; };
        d_scores[step + steps] +=
            d_lookup == lookup::nearest_bin
                ? power(0)
                : (1 - x * x) * power(0) + x / 2 * ((x + 1) * power(1) + (x - 1) * power(-1));
    }
}

} // namespace gr::rydberg::dsp
