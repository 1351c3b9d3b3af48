// SPDX-License-Identifier: GPL-3.0-or-later
#include "mixing_products.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

//! Each product costs a transform in every batch, so this bounds the time.
constexpr double max_products = 50000;

//! The share of the strongest line's power, −130 dB, that is a float transform's rounding.
constexpr double rounding_floor = 1e-13;

//! The lines of the LO's power that are in the band and above the transform's rounding.
std::vector<index> power_lines(const lo_spectrum& lo, index last)
{
    double strongest = 0;
    for (index m = 1; m <= lo.last_line(); ++m) {
        strongest = std::max(strongest, std::norm(lo.power_line(m)));
    }
    std::vector<index> lines{ 0 };
    for (index m = 1; m <= last; ++m) {
        if (std::norm(lo.power_line(m)) > rounding_floor * strongest) {
            lines.push_back(m);
        }
    }
    return lines;
}

} // namespace

cdouble mixing_product::gain(const lo_spectrum& lo) const
{
    switch (envelope) {
    case kind::comb_line:
        return (line == 0 ? 0.5 : 1.0) * lo.power_line(line);
    case kind::replica:
        return std::conj(lo.line(line));
    case kind::beat:
        return 1;
    default:
        return 0.5;
    }
}

std::vector<mixing_product> mixing_products(const std::vector<double>& offsets,
                                            const lo_spectrum& lo,
                                            double rate,
                                            double limit)
{
    using kind = mixing_product::kind;
    const auto last = static_cast<double>(lo.last_line());
    const double lines = last == 0 ? 1 : std::min(2 * limit / rate, 2 * last + 1);
    require(lines * static_cast<double>(offsets.size()) <= max_products, "the IF band would hold ",
            std::round(lines), " replicas of each of ", offsets.size(), " emitters, more than ",
            max_products, " in all; raise rate or lower sample_rate");

    std::vector<mixing_product> products;
    const auto add = [&](const mixing_product& product) {
        if (std::abs(product.frequency) < limit && product.gain(lo) != 0.0) {
            products.push_back(product);
        }
    };
    const auto line_at = [&](double frequency) {
        return last == 0 ? 0 : floor_index(std::clamp(frequency / rate, -last, last));
    };
    add({ kind::power, 0, 0, 0 });
    for (const index m : power_lines(lo, line_at(limit))) {
        add({ kind::comb_line, 0, 0, static_cast<double>(m) * rate, m });
    }
    for (index i = 0; i < length(offsets); ++i) {
        for (index m = line_at(offsets[i] - limit); m <= line_at(offsets[i] + limit); ++m) {
            add({ kind::replica, i, 0, offsets[i] - static_cast<double>(m) * rate, m });
        }
        for (index j = 0; j < i; ++j) {
            add({ kind::beat, i, j, offsets[i] - offsets[j] });
        }
    }
    require(
        static_cast<double>(products.size()) <= 2 * max_products,
        "too many emitters lie close enough to beat within the IF band; use fewer offsets, or the "
        "atomic_mixer");
    return products;
}

} // namespace gr::rydberg::dsp
