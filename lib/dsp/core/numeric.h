// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk.h>
#include <volk/volk_alloc.hh>
#include <cmath>
#include <complex>
#include <cstdint>

// Compiles a plain loop once for each instruction set; the loader picks one at run time.
// It is for the few loops that VOLK has no sound kernel for. RYDBERG_FUSED adds fused
// multiply-adds, in a file that is compiled to allow them.
#if defined(__x86_64__) && defined(__GLIBC__)
#define RYDBERG_VECTORISED __attribute__((target_clones("avx2", "default")))
#define RYDBERG_FUSED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define RYDBERG_VECTORISED
#define RYDBERG_FUSED
#endif

namespace gr::rydberg::dsp {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;
using floats8 = float __attribute__((vector_size(32)));

//! A sample count or a position in a stream. Positions before the start are negative.
using index = std::int64_t;

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;

template <class Container>
index length(const Container& container)
{
    return static_cast<index>(container.size());
}

inline index floor_index(double value)
{
    const auto whole = static_cast<index>(value);
    return whole - static_cast<index>(static_cast<double>(whole) > value);
}
inline index ceil_index(double value) { return static_cast<index>(std::ceil(value)); }

inline index next_power_of_two(index at_least)
{
    index size = 1;
    while (size < at_least) {
        size *= 2;
    }
    return size;
}

//! exp(j·2π·cycles)
inline cdouble phasor(double cycles) { return std::polar(1.0, two_pi * cycles); }

//! a·b and a·conj(b), without the test for NaN that keeps a loop from being vectorised.
template <class T>
__attribute__((always_inline)) inline std::complex<T> product(std::complex<T> a, std::complex<T> b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}
inline cfloat times_conj(cfloat a, cfloat b) { return product(a, std::conj(b)); }

//! Re(a·conj(b))
inline float along(cfloat a, cfloat b) { return a.real() * b.real() + a.imag() * b.imag(); }

//! out[n] = in[n]·exp(j2π·step·(n − centre))
void rotate(cfloat* out, const cfloat* in, index count, double step, double centre);

inline void rotate(volk::vector<cfloat>& values, double step, double centre)
{
    rotate(values.data(), values.data(), length(values), step, centre);
}

//! How many values are NaN, or larger in size than `limit`.
int count_beyond(const float* values, index count, float limit);

//! sum[i] += scale·in[i]
void add_scaled(cfloat* sum, const cfloat* in, cfloat scale, index count);

//! Σ samples[i]·weights[i], rounded the same way at any alignment.
cfloat dot(const cfloat* samples, const float* weights, index count);

//! Σ a[i]·conj(b[i])
cfloat inner(const cfloat* a, const cfloat* b, index count);

//! Copies values, and returns how many of them are NaN or infinite.
int copy_counting_invalid(float* out, const float* in, index count);

constexpr index decimation_group = 8;

//! out[n] = Σ in[n·step + i]·taps[i], for a multiple of 8 taps and of decimation_group outputs.
void decimate(
    float* out, const float* in, index step, index count, const volk::vector<float>& taps);

} // namespace gr::rydberg::dsp
