// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <memory>

struct fftwf_plan_s;

namespace gr::rydberg::dsp {

//! The largest transform that a kernel sets up.
constexpr index max_transform = index{ 1 } << 25;

enum class direction { forward, inverse };

/*!
 * An unnormalised FFTW transform with its buffers. A real side has an even `size` and its
 * complex side size/2 + 1 values. run() may overwrite the input.
 *
 * gr::fft would time trial plans, which takes seconds at the sizes used here and lets the
 * rounding differ from one machine load to the next. These plans are estimated. FFTW's
 * estimated real plans are slow, so a real transform is a complex one of half the size.
 */
template <class In, class Out, direction Direction>
class transform
{
public:
    explicit transform(index size);

    index size() const { return d_size; }
    In* in() { return d_in.data(); }
    Out* out() { return d_out.data(); }
    const Out* out() const { return d_out.data(); }
    void run();

    //! The same on other input, which is copied only if FFTW cannot read it where it lies.
    void run(const In* from);

private:
    void execute(const In* from);

    index d_size;
    volk::vector<In> d_in;
    volk::vector<Out> d_out;
    std::vector<cfloat> d_twiddles;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)> d_plan;
};

using real_fft = transform<float, cfloat, direction::forward>;
using real_ifft = transform<cfloat, float, direction::inverse>;
using complex_fft = transform<cfloat, cfloat, direction::forward>;
using complex_ifft = transform<cfloat, cfloat, direction::inverse>;

} // namespace gr::rydberg::dsp
