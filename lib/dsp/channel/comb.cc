// SPDX-License-Identifier: GPL-3.0-or-later
#include "comb.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

double part_of_period(double angle) { return angle / two_pi - std::floor(angle / two_pi); }

//! Σ_k weight(k)·h_k·exp(jk·angle)
template <class Weight>
cdouble harmonic_sum(const std::vector<cdouble>& harmonics, double angle, const Weight& weight)
{
    if (harmonics.empty()) {
        return 0;
    }
    const cdouble fundamental = std::polar(1.0, angle);
    cdouble sum;
    for (index k = length(harmonics) + 1; k >= 2; --k) {
        sum = (sum + harmonics[k - 2] * weight(static_cast<double>(k))) * fundamental;
    }
    return sum * fundamental;
}

} // namespace

sweep sweep_named(const std::string& name)
{
    require(name == "sine" || name == "triangle" || name == "ramp",
            "sweep must be sine, triangle or ramp, not '", name, "'");
    return name == "sine" ? sweep::sine : name == "ramp" ? sweep::ramp : sweep::triangle;
}

double comb::shape(double angle) const
{
    const double rise = 2 * part_of_period(angle) - 1;
    const double plain = form == sweep::sine   ? std::cos(angle)
                         : form == sweep::ramp ? rise
                                               : 2 * std::abs(rise) - 1;
    return plain + harmonic_sum(harmonics, angle, [](double) { return 1.0; }).real();
}

double comb::area(double angle) const
{
    const double part = part_of_period(angle);
    const double plain = form == sweep::sine   ? std::sin(angle)
                         : form == sweep::ramp ? ramp_area(part)
                                               : triangle_area(part);
    return plain + harmonic_sum(harmonics, angle, [](double k) { return 1 / k; }).imag();
}

double comb::edge_line() const
{
    constexpr int angles = 1024;
    double peak = harmonics.empty() ? 1 : 0;
    for (int n = 0; n < angles && !harmonics.empty(); ++n) {
        peak = std::max(peak, std::abs(shape(two_pi * (n + 0.5) / angles)));
    }
    const double widest = peak * beta();
    // Beyond m = β, J_m(β) falls as an Airy function of (m − β)/β^(1/3).
    return widest == 0 ? 0 : widest + 3.7 * std::cbrt(widest) + 1;
}

void comb::check() const
{
    require_non_negative("deviation", deviation);
    if (deviation > 0 || rate != 0) {
        require_positive("rate", rate);
    }
    require_finite("phase", phase);
    require_within("deviation / rate", beta(), 0, 1e6);
    require_count("harmonics", harmonics.size(), 0, 15);
    for (const cdouble harmonic : harmonics) {
        require_within("the size of each of the harmonics", std::abs(harmonic), 0, 0.5);
    }
}

} // namespace gr::rydberg::dsp
