// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <functional>
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * A zero-phase low-pass with an erfc edge: within 3e-6 of 1 up to `pass`, and of 0 from
 * `stop`, both in cycles per sample. Its impulse response falls off as a Gaussian, which
 * keeps the overlap of a fast convolution short.
 */
struct taper {
    double pass;
    double stop;

    double operator()(double frequency) const
    {
        return 0.5 * std::erfc(6.4 * (std::abs(frequency) - (pass + stop) / 2) / (stop - pass));
    }

    //! The samples to each side beyond which the impulse response is below -120 dB.
    index half_width() const { return ceil_index(6.4 / (stop - pass)); }

    //! The response at `bins` bins from -1/2 up, times `scale`.
    volk::vector<float> centred(index bins, double scale) const;
};

//! What keeps a simulated IF free of aliases.
constexpr taper anti_alias{ 0.4, 0.5 };

//! A Kaiser-windowed sinc with 100 dB of rejection, as a function of time in samples.
struct windowed_sinc {
    double pass; //!< in cycles per sample
    double stop;

    double operator()(double time) const;
    //! Half of Kaiser's length, (A − 8)/(14.4·transition), for A = 103 dB.
    index half_width() const { return ceil_index(3.3 / (stop - pass)); }
};

//! A real filter whose taps stand at -half_width() to half_width().
class centred_filter
{
public:
    //! The largest half-width. It sets the finest detail that a response can have.
    static constexpr index max_half_width = 1 << 15;

    //! The shortest filter within -110 dB of `response`, given from 0 to 1/2 cycle per
    //! sample, or the best one of max_half_width.
    explicit centred_filter(const std::function<cdouble(double)>& response);

    index half_width() const { return length(d_taps) / 2; }

    //! The response at bins 0 to size/2 of a transform, times `scale`.
    volk::vector<cfloat> spectrum(index size, double scale) const;

private:
    std::vector<float> d_taps;
};

} // namespace gr::rydberg::dsp
