// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numeric.h"
#include <new>
#include <vector>

// Eight floats at once. These are always inlined, so that each takes the instruction set of the
// RYDBERG_VECTORISED or RYDBERG_FUSED function that calls it, and no vector is ever passed.
#define RYDBERG_LANES __attribute__((always_inline)) inline

namespace gr::rydberg::dsp::lanes {

using unaligned = float __attribute__((vector_size(32), aligned(4), may_alias));

// Code for AVX2 takes a floats8 to be aligned to 32 bytes, and the other code gives it only 16. So
// one that passes between them, as a member or by reference, is a `stored`, or in a lanes::vector.
using stored = float __attribute__((vector_size(32), aligned(16)));

constexpr std::size_t alignment = 32;

template <class T>
struct allocator {
    using value_type = T;

    allocator() = default;
    template <class Other>
    explicit allocator(const allocator<Other>& /*other*/)
    {
    }

    T* allocate(std::size_t count)
    {
        return static_cast<T*>(::operator new (count * sizeof(T), std::align_val_t{ alignment }));
    }
    void deallocate(T* values, std::size_t /*count*/)
    {
        ::operator delete (values, std::align_val_t{ alignment });
    }
    bool operator==(const allocator& /*other*/) const { return true; }
    bool operator!=(const allocator& /*other*/) const { return false; }
};

using vector = std::vector<floats8, allocator<floats8>>;

//! Four complex values, each as one lane, to be moved and not computed with.
using pairs = double __attribute__((vector_size(32)));

//! The eight floats, or four complex values, from an address on. By value: a `const floats8&`
//! bound to the memory itself would promise an alignment that it lacks.
template <class T>
RYDBERG_LANES floats8 at(const T* values)
{
    return *reinterpret_cast<const unaligned*>(values);
}

template <class T>
RYDBERG_LANES unaligned& into(T* values)
{
    return *reinterpret_cast<unaligned*>(values);
}

RYDBERG_LANES floats8 min(const floats8& a, const floats8& b) { return a < b ? a : b; }
RYDBERG_LANES floats8 max(const floats8& a, const floats8& b) { return a > b ? a : b; }
RYDBERG_LANES floats8 abs(const floats8& a) { return max(a, -a); }

RYDBERG_LANES float sum(const floats8& a)
{
    const auto four =
        __builtin_shufflevector(a, a, 0, 1, 2, 3) + __builtin_shufflevector(a, a, 4, 5, 6, 7);
    const auto two = four + __builtin_shufflevector(four, four, 2, 3, 2, 3);
    return two[0] + two[1];
}

//! For x up to 0, within 1e-4 of the value. Below −60 it is exp(−60), so that no product of two
//! is NaN or far into the slow subnormal numbers.
RYDBERG_LANES floats8 exp(const floats8& x)
{
    using ints8 = std::int32_t __attribute__((vector_size(32)));
    const floats8 octaves = max(x, floats8{} - 60) * 1.44269504F;
    const ints8 whole = __builtin_convertvector(octaves - 0.5F, ints8);
    const floats8 y = (octaves - __builtin_convertvector(whole, floats8)) * 0.69314718F;
    const floats8 series = 1 + y * (1 + y * (0.5F + y * (1.0F / 6 + y * (1.0F / 24))));
    return series * reinterpret_cast<floats8>((whole + 127) << 23);
}

//! Four complex values, laid out to be multiplied by.
struct factor {
    floats8 real;
    floats8 imag;
};

RYDBERG_LANES factor prepared(const floats8& b)
{
    constexpr floats8 signs{ -1, 1, -1, 1, -1, 1, -1, 1 };
    return { __builtin_shufflevector(b, b, 0, 0, 2, 2, 4, 4, 6, 6),
             __builtin_shufflevector(b, b, 1, 1, 3, 3, 5, 5, 7, 7) * signs };
}

//! Four complex products.
RYDBERG_LANES floats8 times(const floats8& a, const factor& b)
{
    return a * b.real + __builtin_shufflevector(a, a, 1, 0, 3, 2, 5, 4, 7, 6) * b.imag;
}

RYDBERG_LANES floats8 times(const floats8& a, const floats8& b) { return times(a, prepared(b)); }

//! One complex value four times.
RYDBERG_LANES floats8 spread(cfloat z)
{
    return floats8{
        z.real(), z.imag(), z.real(), z.imag(), z.real(), z.imag(), z.real(), z.imag()
    };
}

//! Four complex values: the sums of those in a, in b, in c and in d.
RYDBERG_LANES floats8 totals(const floats8& a, const floats8& b, const floats8& c, const floats8& d)
{
    const floats8 ab = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13) +
                       __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
    const floats8 cd = __builtin_shufflevector(c, d, 0, 1, 8, 9, 4, 5, 12, 13) +
                       __builtin_shufflevector(c, d, 2, 3, 10, 11, 6, 7, 14, 15);
    return __builtin_shufflevector(ab, cd, 0, 1, 2, 3, 8, 9, 10, 11) +
           __builtin_shufflevector(ab, cd, 4, 5, 6, 7, 12, 13, 14, 15);
}

} // namespace gr::rydberg::dsp::lanes
