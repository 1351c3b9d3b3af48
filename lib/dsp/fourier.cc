// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"

#include <gnuradio/fft/fft.h>
#include <fftw3.h>
#include <mutex>
#include <type_traits>

namespace gr::rydberg::dsp {

namespace {

fftwf_complex* raw(cfloat* values) { return reinterpret_cast<fftwf_complex*>(values); }

// FFTW's planner is shared with every GNU Radio block in the process, and so is its lock.
void destroy(fftwf_plan plan)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

template <class In, class Out, direction Direction>
transform<In, Out, Direction>::transform(index size)
    : d_size(size),
      d_in(std::is_same_v<Out, float> ? size / 2 + 1 : size),
      d_out(std::is_same_v<In, float> ? size / 2 + 1 : size),
      d_plan(nullptr, destroy)
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    const int points = static_cast<int>(size);
    if constexpr (std::is_same_v<In, float>) {
        d_plan.reset(fftwf_plan_dft_r2c_1d(points, in(), raw(out()), FFTW_ESTIMATE));
    } else if constexpr (std::is_same_v<Out, float>) {
        d_plan.reset(fftwf_plan_dft_c2r_1d(points, raw(in()), out(), FFTW_ESTIMATE));
    } else {
        const int sign = Direction == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD;
        d_plan.reset(fftwf_plan_dft_1d(points, raw(in()), raw(out()), sign, FFTW_ESTIMATE));
    }
}

template <class In, class Out, direction Direction>
void transform<In, Out, Direction>::run()
{
    fftwf_execute(d_plan.get());
}

template class transform<float, cfloat, direction::forward>;
template class transform<cfloat, float, direction::inverse>;
template class transform<cfloat, cfloat, direction::forward>;
template class transform<cfloat, cfloat, direction::inverse>;

} // namespace gr::rydberg::dsp
