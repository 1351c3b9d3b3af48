// SPDX-License-Identifier: GPL-3.0-or-later
#include "snapshot.h"

namespace gr::rydberg::dsp {

namespace {

RYDBERG_VECTORISED
void sum_snapshots(snapshot& made, const snapshot* bins, const cfloat* shape, index count)
{
    snapshot sum;
    for (index i = 0; i < count; ++i) {
        sum.add(bins[i], std::conj(shape[i]));
    }
    made = sum;
}

RYDBERG_VECTORISED
void subtract_snapshots(snapshot* bins, const snapshot& signature, const cfloat* shape, index count)
{
    const snapshot copy = signature;
    for (index i = 0; i < count; ++i) {
        bins[i].add(copy, -shape[i]);
    }
}

RYDBERG_VECTORISED
void transpose_snapshots(const snapshot* bins,
                         const floats8* scales,
                         index count,
                         const std::array<cfloat*, 8>& rows)
{
    index i = 0;
    for (; i + 4 <= count; i += 4) {
        // Of four bins, as complex values: the replicas 0, 1, 4 and 5, and then 2, 3, 6 and 7
        std::array<std::array<lanes::pairs, 4>, 2> halves;
        for (index n = 0; n < 4; ++n) {
            const snapshot x = bins[i + n] * scales[i + n];
            halves[0][n] = reinterpret_cast<lanes::pairs>(
                __builtin_shufflevector(x.real, x.imag, 0, 8, 1, 9, 4, 12, 5, 13));
            halves[1][n] = reinterpret_cast<lanes::pairs>(
                __builtin_shufflevector(x.real, x.imag, 2, 10, 3, 11, 6, 14, 7, 15));
        }
        for (index half = 0; half < 2; ++half) {
            const auto& [a, b, c, d] = halves[half];
            const std::array<lanes::pairs, 4> mixed{ __builtin_shufflevector(a, b, 0, 4, 2, 6),
                                                     __builtin_shufflevector(a, b, 1, 5, 3, 7),
                                                     __builtin_shufflevector(c, d, 0, 4, 2, 6),
                                                     __builtin_shufflevector(c, d, 1, 5, 3, 7) };
            for (index odd = 0; odd < 2; ++odd) {
                lanes::into(rows[2 * half + odd] + i) = reinterpret_cast<floats8>(
                    __builtin_shufflevector(mixed[odd], mixed[2 + odd], 0, 1, 4, 5));
                lanes::into(rows[4 + 2 * half + odd] + i) = reinterpret_cast<floats8>(
                    __builtin_shufflevector(mixed[odd], mixed[2 + odd], 2, 3, 6, 7));
            }
        }
    }
    for (; i < count; ++i) {
        for (index z = 0; z < 8; ++z) {
            rows[z][i] = bins[i][z] * scales[i][z];
        }
    }
}

} // namespace

snapshot inner(const snapshot* bins, const cfloat* shape, index count)
{
    snapshot made;
    sum_snapshots(made, bins, shape, count);
    return made;
}

void subtract(snapshot* bins, const snapshot& signature, const cfloat* shape, index count)
{
    subtract_snapshots(bins, signature, shape, count);
}

void transpose(const snapshot* bins, const lanes::vector& scales, snapshot_rows& rows)
{
    std::array<cfloat*, 8> starts{};
    for (index z = 0; z < 8; ++z) {
        rows[z].resize(std::max(rows[z].size(), scales.size()));
        starts[z] = rows[z].data();
    }
    transpose_snapshots(bins, scales.data(), length(scales), starts);
}

} // namespace gr::rydberg::dsp
