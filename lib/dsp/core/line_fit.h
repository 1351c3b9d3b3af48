// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cmath>

namespace gr::rydberg::dsp {

//! A Gauss-Newton step for a straight line a + b·x, with Gaussian priors on a and b.
class line_fit
{
public:
    //! Adds the log-likelihood's gradient and curvature in the line's value at x.
    void add(double x, double gradient, double curvature)
    {
        add({ gradient, gradient * x }, { curvature, curvature * x, curvature * x * x });
    }

    //! Adds those in a and b, and the curvatures in aa, ab and bb.
    void add(const std::array<double, 2>& gradient, const std::array<double, 3>& curvature)
    {
        d_gradient = { d_gradient[0] + gradient[0], d_gradient[1] + gradient[1] };
        d_curvature = { d_curvature[0] + curvature[0], d_curvature[1] + curvature[1],
                        d_curvature[2] + curvature[2] };
    }

    //! The step from (a, b). A spread is a prior's standard deviation, and 0 holds a parameter
    //! where it is.
    std::array<double, 2> solve(double a, double a_spread, double b, double b_spread) const
    {
        const double aa = 1 + d_curvature[0] * a_spread * a_spread;
        const double ab = d_curvature[1] * a_spread * b_spread;
        const double bb = 1 + d_curvature[2] * b_spread * b_spread;
        const double pull_a = a_spread > 0 ? d_gradient[0] * a_spread - a / a_spread : 0;
        const double pull_b = b_spread > 0 ? d_gradient[1] * b_spread - b / b_spread : 0;
        const double determinant = aa * bb - ab * ab;
        const std::array<double, 2> step{ a_spread * (bb * pull_a - ab * pull_b) / determinant,
                                          b_spread * (aa * pull_b - ab * pull_a) / determinant };
        return std::isfinite(step[0] + step[1]) ? step : std::array<double, 2>{};
    }

private:
    std::array<double, 2> d_gradient{};
    std::array<double, 3> d_curvature{};
};

} // namespace gr::rydberg::dsp
