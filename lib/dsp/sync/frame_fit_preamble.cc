// SPDX-License-Identifier: GPL-3.0-or-later
// The part of frame_fit that scores a preamble.
#include "frame_fit.h"

#include "cfar_thresholds.h"

namespace gr::rydberg::dsp {

frame_fit::preamble_match
frame_fit::match_preamble(const replica_set& replicas, const frame_sync& guess, guess_kind kind)
{
    const index symbols = d_settings.format.preamble_symbols();
    begin(replicas, d_settings.searched(replicas.size()), guess);
    d_expects_movement = kind == guess_kind::moving;
    extract(replicas, symbols);
    if (kind != guess_kind::exact) {
        improve_timing();
        improve_frequency(2);
        extract(replicas, symbols);
        improve_frequency(1);
    }

    // On noise, −(n − 1)·ln(1 − ρ²) is exactly exponential, and 1/(1 − ρ²) = 1 + snr. Where the
    // weights come from the same symbols, each replica's ρ² is that of what the earlier ones leave.
    preamble_match match{ d_sync, 0, 0, 0 };
    double earlier = 0;
    for (const auto& b : d_model.branches()) {
        match.score += static_cast<double>(symbols - d_model.references()) *
                       std::log1p(b.snr() / (1 + earlier));
        earlier += d_model.correlated() ? b.snr() : 0;
    }
    double energy = 1e-300;
    for (const cfloat value : d_combined) {
        energy += std::norm(value);
    }
    match.coherence = std::norm(cdouble(inner(d_combined.data(), d_soft.mean.data(), symbols))) /
                      (energy * static_cast<double>(symbols));
    const index pieces = cfar_thresholds::pieces(d_settings.format);
    for (index k = 0; k < pieces; ++k) {
        const sample_window piece{ k * symbols / pieces, (k + 1) * symbols / pieces };
        match.piecewise += std::norm(mean_product(d_combined, d_soft.mean, piece)) *
                           static_cast<double>(piece.size()) / energy;
    }
    return match;
}

} // namespace gr::rydberg::dsp
