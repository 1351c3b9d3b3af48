// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar_thresholds.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace gr::rydberg::dsp {

namespace {

//! The share of a preamble's power, −2.2 dB, that the coarse search is taken to see between its
//! grid points. The step in frequency alone loses up to 0.9 dB, and the step in time about as much.
constexpr double scalloping = 0.6;

} // namespace

cfar_thresholds::cfar_thresholds(const frame_format& format,
                                 double false_alarm_rate,
                                 index replicas,
                                 index hypotheses)
{
    const auto count = static_cast<double>(replicas);
    const auto symbols = static_cast<double>(format.preamble_symbols());
    // The search tries two start times a symbol, each with every frequency hypothesis.
    const double per_symbol = false_alarm_rate / format.symbol_rate;
    const double per_trial = std::min(per_symbol / (2 * static_cast<double>(hypotheses)), 0.5);
    // The fit then finds the maximum between those trials, which amounts to more of them. At a
    // level u a smooth noise field has about sqrt(u) peaks in a resolution cell, where the grid has
    // 2, in each of time, CFO and SCO. u is taken 10 % above the threshold for the grid alone.
    const double peaks = std::sqrt(1.1 * boost::math::gamma_q_inv(count, per_trial)) / 2;
    score = boost::math::gamma_q_inv(count, per_trial / std::pow(std::max(peaks, 1.0), 3));

    // The worst case is a preamble at that threshold with all its power in one replica. For a
    // squared correlation ρ² over n symbols the fit scores −(n − 1)·ln(1 − ρ²), and the coarse
    // search n·ρ². Each other replica adds 1.
    coarse = count - 1 + scalloping * symbols * -std::expm1(-(score - count + 1) / (symbols - 1));

    // Data that all replicas share scores once for each, and could pass. Combined, it is
    // one real sequence, whose squared correlation is Beta(1/2, (n − 1)/2). Weights fitted
    // to the preamble add to that, but no more than they draw from noise at the threshold.
    const double from_data =
        boost::math::ibetac_inv(0.5, (symbols - 1) / 2, std::min(per_symbol, 0.5));
    coherence = std::max(from_data, score / (score + symbols));

    // Each piece adds a degree of freedom to both, and so does each fitted weight. These
    // thresholds allow a hundredth of the false alarms.
    const auto parts = static_cast<double>(pieces(format));
    const double fitted = std::min(parts + count, symbols - 1);
    piecewise = std::max(
        boost::math::ibetac_inv(parts / 2, (symbols - parts) / 2, std::min(per_symbol, 0.5) / 100),
        boost::math::ibetac_inv(fitted, symbols - fitted, per_trial / 100));
}

} // namespace gr::rydberg::dsp
