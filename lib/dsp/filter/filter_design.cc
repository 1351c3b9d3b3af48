// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter_design.h"

#include "fourier.h"
#include <algorithm>

namespace gr::rydberg::dsp {

volk::vector<float> taper::centred(index bins, double scale) const
{
    volk::vector<float> window(bins);
    for (index k = 0; k < bins; ++k) {
        window[k] = static_cast<float>(
            scale * (*this)(static_cast<double>(k) / static_cast<double>(bins) - 0.5));
    }
    return window;
}

double windowed_sinc::operator()(double time) const
{
    constexpr double kaiser_beta = 10.2; // Kaiser's 0.1102·(A − 8.7), for A = 101 dB
    const double position = time / static_cast<double>(half_width());
    if (std::abs(position) >= 1) {
        return 0;
    }
    static const double peak = std::cyl_bessel_i(0.0, kaiser_beta);
    const double window =
        std::cyl_bessel_i(0.0, kaiser_beta * std::sqrt(1 - position * position)) / peak;
    const double width = pass + stop;
    return window * (time == 0 ? width : std::sin(pi * width * time) / (pi * time));
}

centred_filter::centred_filter(const std::function<cdouble(double)>& response)
{
    constexpr index size = 4 * max_half_width;
    real_ifft inverse(size);
    for (index k = 0; k <= size / 2; ++k) {
        inverse.in()[k] = cfloat(response(static_cast<double>(k) / size) / double{ size });
    }
    inverse.run();
    const auto tap = [&](index n) { return inverse.out()[(n + size) % size]; };
    const auto energy = [&](index n) { return std::pow(static_cast<double>(tap(n)), 2); };

    double total = 0;
    for (index n = 0; n < size; ++n) {
        total += energy(n);
    }
    constexpr double negligible_energy = 1e-11; // −110 dB
    index last = max_half_width;
    for (double dropped = 0; last > 1; --last) {
        dropped += energy(last) + energy(-last);
        if (dropped > negligible_energy * total) {
            break;
        }
    }
    for (index n = -last; n <= last; ++n) {
        d_taps.push_back(tap(n));
    }
}

volk::vector<cfloat> centred_filter::spectrum(index size, double scale) const
{
    real_fft forward(size);
    for (index n = -half_width(); n <= half_width(); ++n) {
        forward.in()[(n + size) % size] = static_cast<float>(scale * d_taps[n + half_width()]);
    }
    forward.run();
    return { forward.out(), forward.out() + size / 2 + 1 };
}

} // namespace gr::rydberg::dsp
