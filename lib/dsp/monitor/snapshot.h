// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/lanes.h"
#include <array>

namespace gr::rydberg::dsp {

//! One complex value for each replica, as an antenna array has one for each element.
struct snapshot {
    lanes::stored real{};
    lanes::stored imag{};

    RYDBERG_LANES cfloat operator[](index z) const { return { real[z], imag[z] }; }
    RYDBERG_LANES void set(index z, cfloat value)
    {
        real[z] = value.real();
        imag[z] = value.imag();
    }

    RYDBERG_LANES floats8 powers() const { return real * real + imag * imag; }
    RYDBERG_LANES snapshot operator*(const lanes::stored& scales) const
    {
        return { real * scales, imag * scales };
    }
    RYDBERG_LANES snapshot operator-(const snapshot& other) const
    {
        return { real - other.real, imag - other.imag };
    }

    RYDBERG_LANES void add(const snapshot& other, cfloat scale)
    {
        real += other.real * scale.real() - other.imag * scale.imag();
        imag += other.real * scale.imag() + other.imag * scale.real();
    }

    //! Σ this·conj(other)
    RYDBERG_LANES cfloat along(const snapshot& other) const
    {
        return { lanes::sum(real * other.real + imag * other.imag),
                 lanes::sum(imag * other.real - real * other.imag) };
    }
};

//! Σ bins[i]·conj(shape[i])
snapshot inner(const snapshot* bins, const cfloat* shape, index count);

//! bins[i] −= signature·shape[i]
void subtract(snapshot* bins, const snapshot& signature, const cfloat* shape, index count);

using snapshot_rows = std::array<volk::vector<cfloat>, 8>;

//! Begins each replica's row with its values of bins[i]·scales[i]. A row may grow, but not shrink.
void transpose(const snapshot* bins, const lanes::vector& scales, snapshot_rows& rows);

//! Some neighbouring bins.
struct bin_range {
    index first;
    index end;

    index size() const { return end - first; }
    bin_range within(bin_range limits) const
    {
        return { std::max(first, limits.first), std::min(end, limits.end) };
    }
    bin_range widened(index bins) const { return { first - bins, end + bins }; }
};

} // namespace gr::rydberg::dsp
