// SPDX-License-Identifier: GPL-3.0-or-later
#include "wandering_gains.h"

namespace gr::rydberg::dsp {

namespace {

constexpr index most_gains_kept = index{ 1 } << 23; // 64 MB

//! out[n] = in[n]·Σ_k weights[k][n]·gains[k]
RYDBERG_VECTORISED
void apply_cubic(float* __restrict out,
                 const float* in,
                 const std::array<const float*, 4>& weights,
                 const std::array<cfloat, 4>& gains,
                 index count)
{
    const auto [u, v, w, x] = weights;
    const auto [a, b, c, d] = gains;
    for (index n = 0; n < count; ++n) {
        const float re = u[n] * a.real() + v[n] * b.real() + w[n] * c.real() + x[n] * d.real();
        const float im = u[n] * a.imag() + v[n] * b.imag() + w[n] * c.imag() + x[n] * d.imag();
        out[2 * n] = in[2 * n] * re - in[2 * n + 1] * im;
        out[2 * n + 1] = in[2 * n] * im + in[2 * n + 1] * re;
    }
}

} // namespace

wandering_gains::wandering_gains(std::unique_ptr<lo_spectrum> spectrum,
                                 std::vector<mixing_product> products,
                                 const comb& lo,
                                 const fluctuation& wander)
    : d_spectrum(std::move(spectrum)),
      d_products(std::move(products)),
      d_wander(wander),
      d_spacing(0.2 / (lo.beta() + 10))
{
}

const cfloat* wandering_gains::gains_at(index node)
{
    std::vector<cfloat>& gains = d_nodes[node];
    if (gains.empty()) {
        d_spectrum->transform(static_cast<double>(node) * d_spacing);
        for (const mixing_product& product : d_products) {
            gains.emplace_back(product.gain(*d_spectrum));
        }
    }
    return gains.data();
}

void wandering_gains::prepare(index first, index count, double sample_rate)
{
    if (length(d_nodes) * length(d_products) > most_gains_kept) {
        d_nodes.clear();
    }
    d_segments.clear();
    for (auto& weights : d_weights) {
        weights.resize(count);
    }
    for (index n = 0, previous = 0; n < count; ++n) {
        const double place = d_wander.at(static_cast<double>(first + n) / sample_rate) / d_spacing;
        const index node = floor_index(place);
        if (n == 0 || node != previous) {
            d_segments.push_back(
                { n,
                  n,
                  { gains_at(node - 1), gains_at(node), gains_at(node + 1), gains_at(node + 2) } });
        }
        ++d_segments.back().end;
        previous = node;
        const auto weights = cubic_weights(place - static_cast<double>(node));
        for (std::size_t k = 0; k < weights.size(); ++k) {
            d_weights[k][n] = static_cast<float>(weights[k]);
        }
    }
}

void wandering_gains::apply(cfloat* out, const cfloat* in, index product) const
{
    for (const auto& [first, end, gains] : d_segments) {
        apply_cubic(reinterpret_cast<float*>(out + first),
                    reinterpret_cast<const float*>(in + first),
                    { &d_weights[0][first], &d_weights[1][first], &d_weights[2][first],
                      &d_weights[3][first] },
                    { gains[0][product], gains[1][product], gains[2][product], gains[3][product] },
                    end - first);
    }
}

} // namespace gr::rydberg::dsp
