// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"

#include <gnuradio/fft/fft.h>
#include <fftw3.h>
#include <algorithm>
#include <cstring>
#include <mutex>
#include <type_traits>

namespace gr::rydberg::dsp {

namespace {

template <class T>
fftwf_complex* raw(T* values)
{
    return reinterpret_cast<fftwf_complex*>(values);
}

// FFTW's planner is shared with every GNU Radio block in the process, and so is its lock.
void destroy(fftwf_plan plan)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

// With z the transform of N = 2·half real samples read as complex ones, r = conj(z[half − k])
// and t = (z[k] − r)·(1 − j·exp(−j2πk/N))/2, the real transform has r + t at k and
// conj(z[k] − t) at half − k. Conjugate twiddles and a scale of 2 go the other way.
RYDBERG_VECTORISED
void untangle(cfloat* z, const cfloat* twiddles, index half, float scale)
{
    constexpr floats8 conjugate{ 1, -1, 1, -1, 1, -1, 1, -1 };
    index k = 1;
    for (; 2 * (k + 3) < half; k += 4) {
        floats8 low;
        floats8 high;
        floats8 w;
        std::memcpy(&low, z + k, sizeof low);
        std::memcpy(&high, z + half - k - 3, sizeof high);
        std::memcpy(&w, twiddles + k, sizeof w);
        const floats8 r = __builtin_shufflevector(high, high, 6, 7, 4, 5, 2, 3, 0, 1) * conjugate;
        const floats8 d = low - r;
        const floats8 t = d * __builtin_shufflevector(w, w, 0, 0, 2, 2, 4, 4, 6, 6) -
                          __builtin_shufflevector(d, d, 1, 0, 3, 2, 5, 4, 7, 6) * conjugate *
                              __builtin_shufflevector(w, w, 1, 1, 3, 3, 5, 5, 7, 7);
        high = (low - t) * (scale * conjugate);
        high = __builtin_shufflevector(high, high, 6, 7, 4, 5, 2, 3, 0, 1);
        low = (r + t) * scale;
        std::memcpy(raw(z + k), &low, sizeof low);
        std::memcpy(raw(z + half - k - 3), &high, sizeof high);
    }
    for (; 2 * k <= half; ++k) {
        const cfloat low = z[k];
        const cfloat r = std::conj(z[half - k]);
        const cfloat t = twiddles[k] * (low - r);
        z[k] = (r + t) * scale;
        z[half - k] = std::conj(low - t) * scale;
    }
}

} // namespace

template <class In, class Out, direction Direction>
transform<In, Out, Direction>::transform(index size)
    : d_size(size),
      d_in(std::is_same_v<Out, float> ? size / 2 + 1 : size),
      d_out(std::is_same_v<In, float> ? size / 2 + 1 : size),
      d_plan(nullptr, destroy)
{
    constexpr bool is_real = !std::is_same_v<In, Out>;
    constexpr int sign = Direction == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD;
    for (index k = 0; is_real && k <= size / 4; ++k) {
        const double cycles = static_cast<double>(k) / static_cast<double>(size) + 0.25;
        d_twiddles.emplace_back((1.0 + phasor(sign * cycles)) / 2.0);
    }
    const std::scoped_lock lock(gr::fft::planner::mutex());
    const int points = static_cast<int>(is_real ? size / 2 : size);
    d_plan.reset(fftwf_plan_dft_1d(points, raw(in()), raw(out()), sign, FFTW_ESTIMATE));
}

template <class In, class Out, direction Direction>
void transform<In, Out, Direction>::run()
{
    execute(in());
}

template <class In, class Out, direction Direction>
void transform<In, Out, Direction>::run(const In* from)
{
    if (std::is_same_v<Out, float> || fftwf_alignment_of(*raw(const_cast<In*>(from))) != 0) {
        std::copy_n(from, d_in.size(), in());
        from = in();
    }
    execute(from);
}

template <class In, class Out, direction Direction>
void transform<In, Out, Direction>::execute(const In* from)
{
    const index half = d_size / 2;
    if constexpr (std::is_same_v<Out, float>) {
        d_in[0] = { d_in[0].real() + d_in[half].real(), d_in[0].real() - d_in[half].real() };
        untangle(in(), d_twiddles.data(), half, 2);
    }
    // A complex transform out of place leaves its input as it was.
    fftwf_execute_dft(d_plan.get(), raw(const_cast<In*>(from)), raw(out()));
    if constexpr (std::is_same_v<In, float>) {
        d_out[half] = d_out[0].real() - d_out[0].imag();
        d_out[0] = d_out[0].real() + d_out[0].imag();
        untangle(out(), d_twiddles.data(), half, 1);
    }
}

template class transform<float, cfloat, direction::forward>;
template class transform<cfloat, float, direction::inverse>;
template class transform<cfloat, cfloat, direction::forward>;
template class transform<cfloat, cfloat, direction::inverse>;

} // namespace gr::rydberg::dsp
