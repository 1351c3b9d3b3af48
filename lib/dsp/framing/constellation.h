// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/lanes.h"

namespace gr::rydberg::dsp {

/*!
 * BPSK, or square QAM with the Gray mapping of 3GPP TS 38.211, section 5.1, at unit mean power.
 *
 * Each axis has the levels ±d, ±3d and so on. Even bits choose the real one, and odd bits the
 * imaginary one. BPSK is 1 − 2·bit, on the real axis alone.
 */
class constellation
{
public:
    static constexpr int max_bits = 6;

    //! With 1, 2, 4 or 6 bits in a symbol.
    explicit constellation(int bits);

    int bits() const { return d_bits; }

    //! How many rotations in a cycle map the points onto each other.
    int symmetry() const { return d_bits == 1 ? 2 : 4; }

    //! d, which is half the distance between neighbours.
    float half_distance() const { return d_half_distance; }

    //! Takes bits() bytes, of which any but 0 is a 1.
    cfloat point(const std::uint8_t* bits) const;

    cfloat nearest(cfloat symbol) const;

    //! ln(P(0)/P(1)) of each bit, for a point plus noise of variance 1/snr.
    void demap(cfloat symbol, float snr, float* llrs) const;

    //! Soft decisions: E[s] and E[|s|²], for `matched` = snr·s + noise of variance snr.
    void
    expect(const cfloat* matched, const float* snr, index count, cfloat* mean, float* energy) const;

    //! ln p(x + jy) but for a constant, from the two nearest levels on each axis. x and y are in
    //! units of d, and the noise has the variance 1/sharpness in those units.
    RYDBERG_LANES floats8 log_likelihood(const floats8& x, const floats8& y, float sharpness) const
    {
        return on_axis(x, sharpness) + (d_bits == 1 ? -sharpness * y * y : on_axis(y, sharpness));
    }

private:
    RYDBERG_LANES floats8 on_axis(const floats8& x, float sharpness) const
    {
        // Folding about each boundary in turn brings every level to 1.
        floats8 folded = lanes::abs(x);
        floats8 to_boundary = folded;
        for (int middle = d_levels / 2; middle > 1; middle /= 2) {
            folded = lanes::abs(folded - static_cast<float>(middle));
            to_boundary = lanes::min(to_boundary, folded);
        }
        // The second level adds ln(1 + exp(−t)). This cubic has its value and slope at t = 0.
        constexpr float ln2 = 0.693147F;
        const floats8 rest = lanes::max(1 - to_boundary * (4 * sharpness / (6 * ln2)), floats8{});
        return ln2 * rest * rest * rest - sharpness * (folded - 1) * (folded - 1);
    }

    //! The level in units of d for an axis's bits, of which the first is the highest in `code`.
    int level(int code) const;

    int d_bits;
    int d_levels; //!< on an axis
    float d_half_distance;
};

} // namespace gr::rydberg::dsp
