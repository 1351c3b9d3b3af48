// SPDX-License-Identifier: GPL-3.0-or-later
#include "mixing_products.h"

#include "checks.h"
#include <boost/math/special_functions/bessel.hpp>

namespace gr::rydberg::dsp {

namespace {

constexpr double max_products = 50000;

//! Harmonics 0 to `order` of an even function of the modulation angle that has no others.
template <class Function>
std::vector<double> harmonics(const Function& function, index order)
{
    const index points = 2 * order + 1;
    std::vector<double> sums(order + 1);
    for (index n = 0; n < points; ++n) {
        const double angle = two_pi * static_cast<double>(n) / static_cast<double>(points);
        for (index k = 0; k <= order; ++k) {
            sums[k] += function(angle) * std::cos(static_cast<double>(k) * angle) /
                       static_cast<double>(points);
        }
    }
    return sums;
}

//! Comb line m of the LO, whose envelope has the given harmonics: Σ_k e_k·J_(m−k)(β).
double comb_line(index m, const modulation& lo, const std::vector<double>& envelope)
{
    const double last_line = 2 * lo.edge_line() - lo.beta() + 10; // below -140 dB
    double sum = 0;
    for (index k = 1 - length(envelope); k < length(envelope); ++k) {
        if (static_cast<double>(std::abs(m - k)) <= last_line) {
            sum += envelope[std::abs(k)] *
                   boost::math::cyl_bessel_j(static_cast<int>(m - k), lo.beta());
        }
    }
    return sum;
}

} // namespace

std::vector<mixing_product> mixing_products(const std::vector<double>& offsets,
                                            const modulation& lo,
                                            const fm_to_am& conversion,
                                            double limit)
{
    using kind = mixing_product::kind;
    const double lines = std::min(2 * limit / lo.rate, 2 * lo.edge_line() + 1);
    require(lines * static_cast<double>(offsets.size()) <= max_products, "the IF band would hold ",
            std::round(lines), " replicas of each of ", offsets.size(), " emitters, more than ",
            max_products, " in all; raise rate or lower sample_rate");

    const auto amplitude = [&](double angle) { return conversion(lo.deviation * std::cos(angle)); };
    const index order = length(conversion.coefficients);
    const std::vector<double> envelope = harmonics(amplitude, order);
    const std::vector<double> lo_power =
        harmonics([&](double angle) { return std::pow(amplitude(angle), 2); }, 2 * order);
    const auto modulation_phase = [&](index m) {
        return std::polar(1.0, static_cast<double>(m) * lo.phase);
    };

    std::vector<mixing_product> products;
    const auto add = [&](const mixing_product& product) {
        if (std::abs(product.frequency) < limit && product.gain != 0.0) {
            products.push_back(product);
        }
    };
    add({ kind::power, 0, 0, 0, 0.5 });
    for (index k = 0; k < length(lo_power); ++k) {
        add({ kind::comb_line, 0, 0, static_cast<double>(k) * lo.rate,
              (k == 0 ? 0.5 : 1.0) * lo_power[k] * modulation_phase(k) });
    }
    const double outermost = 2 * lo.edge_line() + 10 + static_cast<double>(order);
    const auto line_at = [&](double frequency) {
        return floor_index(std::clamp(frequency / lo.rate, -outermost - 1, outermost));
    };
    for (index i = 0; i < length(offsets); ++i) {
        for (index m = line_at(offsets[i] - limit); m <= line_at(offsets[i] + limit); ++m) {
            add({ kind::replica, i, 0, offsets[i] - static_cast<double>(m) * lo.rate,
                  comb_line(m, lo, envelope) * modulation_phase(-m) });
        }
        for (index j = 0; j < i; ++j) {
            add({ kind::beat, i, j, offsets[i] - offsets[j], 1 });
        }
    }
    require(
        static_cast<double>(products.size()) <= 2 * max_products,
        "too many emitters lie close enough to beat within the IF band; use fewer offsets, or the "
        "atomic_mixer");
    return products;
}

} // namespace gr::rydberg::dsp
