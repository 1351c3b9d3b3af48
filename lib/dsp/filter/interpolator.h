// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <functional>

namespace gr::rydberg::dsp {

//! Σ_k x[k]·pulse(position − k) at any position, from a polyphase table of the pulse.
class interpolator
{
public:
    //! `pulse` takes time in samples, and is 0 from `half_width` samples on.
    interpolator(const std::function<double(double)>& pulse, index half_width, index phases)
        : d_half_width(half_width), d_phases(phases), d_taps((phases + 1) * 2 * half_width)
    {
        auto tap = d_taps.begin();
        for (index phase = 0; phase <= phases; ++phase) {
            const double fraction = static_cast<double>(phase) / static_cast<double>(phases);
            for (index k = 1 - half_width; k <= half_width; ++k) {
                *tap++ = static_cast<float>(pulse(fraction - static_cast<double>(k)));
            }
        }
    }

    //! A value at position p reads x[floor(p) + 1 − half_width()] to x[floor(p) + half_width()].
    index half_width() const { return d_half_width; }

    //! Between the two nearest phases.
    cfloat exact(const cfloat* x, double position) const
    {
        const index whole = floor_index(position);
        const double phase = phase_of(position, whole);
        const index below = std::min(floor_index(phase), d_phases - 1);
        const auto part = static_cast<float>(phase - static_cast<double>(below));
        return (1 - part) * filter(x + whole, below) + part * filter(x + whole, below + 1);
    }

    //! The taps of exact() for a position's fraction, from the sample 1 − half_width() on.
    void taps_at(double fraction, float* taps) const
    {
        const double phase = phase_of(fraction, 0);
        const index below = std::min(floor_index(phase), d_phases - 1);
        const auto part = static_cast<float>(phase - static_cast<double>(below));
        const float* lower = &d_taps[below * 2 * d_half_width];
        for (index i = 0; i < 2 * d_half_width; ++i) {
            taps[i] = (1 - part) * lower[i] + part * lower[i + 2 * d_half_width];
        }
    }

private:
    double phase_of(double position, index whole) const
    {
        return (position - static_cast<double>(whole)) * static_cast<double>(d_phases);
    }

    cfloat filter(const cfloat* x, index phase) const
    {
        return dot(x + 1 - d_half_width, &d_taps[phase * 2 * d_half_width], 2 * d_half_width);
    }

    index d_half_width;
    index d_phases;
    volk::vector<float> d_taps;
};

} // namespace gr::rydberg::dsp
