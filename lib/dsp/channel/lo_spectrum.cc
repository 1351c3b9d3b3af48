// SPDX-License-Identifier: GPL-3.0-or-later
#include "lo_spectrum.h"

#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

index last_line_of(const comb& lo, const lo_faults& faults, const fm_to_am& conversion)
{
    if (lo.deviation == 0) {
        return 0;
    }
    const double edge = lo.edge_line() * (1 + 6 * faults.wander.rms);
    const auto orders =
        static_cast<double>((1 + lo.harmonics.size()) * (1 + conversion.coefficients.size()));
    // The echo's beat with the LO is itself a comb, which the conversion spreads the lines by.
    const double beat = std::min(two_pi * lo.rate * faults.echo_delay, 2.0) * edge;
    const double smooth = edge + 8 * std::cbrt(edge) + 10 + 4 * orders + 2 * beat;
    return ceil_index(lo.form == sweep::sine ? smooth
                                             : std::clamp(8 * smooth, 0x1p13, 0x1p18 + 2 * smooth));
}

} // namespace

lo_spectrum::lo_spectrum(const comb& lo,
                         const lo_faults& faults,
                         fm_to_am conversion,
                         double center)
    : d_lo(lo),
      d_faults(faults),
      d_conversion(std::move(conversion)),
      d_center(center),
      d_last(last_line_of(lo, faults, d_conversion)),
      d_field(next_power_of_two(2 * d_last + 16)),
      d_power(d_field.size())
{
}

void lo_spectrum::transform(double wander)
{
    const double beta = d_lo.beta();
    const double lag = two_pi * d_lo.rate * d_faults.echo_delay;
    const double step = two_pi / static_cast<double>(d_field.size());
    const bool converts = !d_conversion.coefficients.empty();
    for (index n = 0; n < d_field.size(); ++n) {
        // Halfway between the steps, no sample falls on a ramp's edge.
        const double angle = (static_cast<double>(n) + 0.5) * step;
        const double area = d_lo.area(angle);
        double shape = converts ? d_lo.shape(angle) : 0;
        cdouble envelope = 1;
        if (d_faults.echo != 0.0) {
            const double behind = beta * (1 + wander) * (d_lo.area(angle - lag) - area);
            const cdouble echo = d_faults.echo * std::polar(1.0, behind);
            envelope += echo;
            shape += converts ? (echo / envelope).real() * (d_lo.shape(angle - lag) - shape) : 0;
        }
        envelope *= d_conversion(d_center + d_lo.deviation * (1 + wander) * shape);
        const double phase = beta * (area + wander * (area - d_lo.mean_area()));
        d_field.in()[n] = cfloat(envelope * std::polar(1.0, phase));
        if (n == 0) {
            d_power_base = std::norm(envelope);
        }
        d_power.in()[n] = static_cast<float>(std::norm(envelope) - d_power_base);
    }
    d_field.run();
    d_power.run();
}

cdouble lo_spectrum::phased(const cfloat* series, index m) const
{
    const auto size = static_cast<double>(d_field.size());
    return cdouble(series[m < 0 ? m + d_field.size() : m]) *
           std::polar(1 / size, static_cast<double>(m) * (d_lo.phase - pi / size));
}

cdouble lo_spectrum::line(index m) const { return phased(d_field.out(), m); }

cdouble lo_spectrum::power_line(index m) const
{
    return phased(d_power.out(), m) + (m == 0 ? d_power_base : 0);
}

} // namespace gr::rydberg::dsp
