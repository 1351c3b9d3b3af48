// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"

namespace gr::rydberg::dsp {

inline float total(const floats8& values)
{
    return ((values[0] + values[4]) + (values[1] + values[5])) +
           ((values[2] + values[6]) + (values[3] + values[7]));
}

//! One complex value for each replica, as an antenna array has one for each element.
struct snapshot {
    floats8 real{};
    floats8 imag{};

    cfloat operator[](index z) const { return { real[z], imag[z] }; }
    void set(index z, cfloat value)
    {
        real[z] = value.real();
        imag[z] = value.imag();
    }

    floats8 powers() const { return real * real + imag * imag; }
    snapshot operator*(const floats8& scales) const { return { real * scales, imag * scales }; }

    void add(const snapshot& other, cfloat scale)
    {
        real += other.real * scale.real() - other.imag * scale.imag();
        imag += other.real * scale.imag() + other.imag * scale.real();
    }

    //! Σ this·conj(other)
    cfloat along(const snapshot& other) const
    {
        return { total(real * other.real + imag * other.imag),
                 total(imag * other.real - real * other.imag) };
    }
};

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
