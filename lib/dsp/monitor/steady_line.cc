// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_line.h"

namespace gr::rydberg::dsp {

namespace {

constexpr index line_terms = 3;

//! The window's sidelobes are followed over so many bins. Beyond them they are under −75 dB.
constexpr index line_bins = 256;

using line_shape = std::array<cfloat, line_bins>;

//! Orthonormal spectra of the window times 1, t and t², around a part of a bin. Bin 0 is in the
//! middle.
std::array<line_shape, line_terms>
line_shapes(const folded_spectrum& spectrum, double fraction, complex_fft& forward)
{
    std::array<line_shape, line_terms> made;
    for (index n = 0; n < line_bins; ++n) {
        const double time = static_cast<double>(n) / line_bins;
        double value = spectrum.window(time);
        for (line_shape& shape : made) {
            shape[n] = static_cast<float>(value);
            value *= 2 * time / spectrum.filled - 1;
        }
    }
    for (index term = 0; term < line_terms; ++term) {
        cfloat* shape = made[term].data();
        rotate(forward.in(), shape, line_bins, fraction / line_bins + 0.5, 0);
        forward.run();
        for (index lower = 0; lower < term; ++lower) {
            add_scaled(forward.out(), made[lower].data(),
                       -inner(forward.out(), made[lower].data(), line_bins), line_bins);
        }
        const float scale = 1 / std::sqrt(inner(forward.out(), forward.out(), line_bins).real());
        std::transform(forward.out(), forward.out() + line_bins, shape,
                       [&](cfloat value) { return scale * value; });
    }
    return made;
}

} // namespace

bin_range subtract_line(folded_spectrum& spectrum,
                        beam& line,
                        double place,
                        transform_cache<complex_fft>& transforms)
{
    const index middle = std::lround(place);
    const index first = middle - line_bins / 2;
    const bin_range bins = bin_range{ first, first + line_bins }.within(spectrum.all());
    const bin_range own = bins.within(line.span);
    const double fraction = place - static_cast<double>(middle);
    for (const line_shape& shape : line_shapes(spectrum, fraction, transforms.of(line_bins))) {
        cfloat* values = &line.values[own.first - line.span.first];
        const cfloat along = inner(values, &shape[own.first - first], own.size());
        add_scaled(values, &shape[own.first - first], -along, own.size());
        const cfloat* part = &shape[bins.first - first];
        snapshot coefficients;
        if (line.is_blended) { // only the beam is free of the other emitter
            coefficients.add(line.signature, along);
        } else {
            coefficients = inner(&spectrum.bins[bins.first], part, bins.size());
        }
        subtract(&spectrum.bins[bins.first], coefficients, part, bins.size());
    }
    return bins;
}

} // namespace gr::rydberg::dsp
