// SPDX-License-Identifier: GPL-3.0-or-later
#include "artefacts.h"

namespace gr::rydberg::dsp {

namespace {

//! What is left of a comb line lies within so many bins of it, and is no wider than the second.
constexpr double comb_line_bins = 4;
constexpr double comb_line_width = 32;

//! A set like an earlier one, with under this share of its SNR, is what that one has left.
constexpr double leftover_share = 0.25;

//! A set is brief if it lasts under this share of a step, or of another set.
constexpr double brief_share = 0.35;

//! A splash lasts under this share of a step.
constexpr double splash_share = 0.06;

//! A start or a stop is uncertain by this share of a step.
constexpr double time_slack = 0.03;

//! At a step's end, a splash has under this share of its emitter's SNR.
constexpr double splash_at_end = 0.03;

//! It has this share of its energy along that emitter's signature.
constexpr double splash_likeness = 0.7;

//! Whether a set is weaker than an earlier one, and like it in its residue, its width and its
//! times.
bool is_leftover(const replica_set_report& set, const replica_set_report& earlier, double bin)
{
    const double width = earlier.width + 4 * bin;
    const double slack = time_slack / bin;
    const bool is_burst = set.start > earlier.start && set.stop < earlier.stop &&
                          set.stop - set.start < brief_share * (earlier.stop - earlier.start);
    return set.snr < leftover_share * earlier.snr &&
           std::abs(set.residue - earlier.residue) < width / 2 + set.uncertainty &&
           set.width + 4 * bin > width / 4 && set.width < 4 * width && !is_burst &&
           set.start < earlier.stop + slack && set.stop > earlier.start - slack;
}

//! The squared cosine between two signatures, in the first one's noise.
double likeness(const replica_set_report& set, const replica_set_report& other, index replicas)
{
    cdouble cross;
    std::array<double, 2> squares{ 1e-30, 1e-30 };
    for (index z = 0; z < replicas; ++z) {
        cross += set.values[z] * std::conj(other.values[z]) / set.variances[z];
        squares[0] += std::norm(set.values[z]) / set.variances[z];
        squares[1] += std::norm(other.values[z]) / set.variances[z];
    }
    return std::norm(cross) / (squares[0] * squares[1]);
}

//! Whether a set is the splash of a stronger one's start or stop. A sudden one reaches any residue.
//! Under the window, the FMLO's change of step reaches only those nearby.
bool is_splash(const folded_spectrum& spectrum,
               const replica_set_report& set,
               const replica_set_report& earlier)
{
    const double slack = time_slack / spectrum.bin;
    const double end = spectrum.filled / spectrum.bin;
    const bool is_near =
        std::abs(set.residue - earlier.residue) < 1.5 * set.width + earlier.width / 2 &&
        likeness(set, earlier, spectrum.replicas) > splash_likeness;
    const auto comes_from = [&](double edge) {
        const bool is_sudden = edge > 0 && edge < end;
        return set.start - slack < edge && edge < set.stop + slack &&
               set.snr < (is_sudden ? leftover_share
                          : is_near ? splash_at_end
                                    : 0) *
                             earlier.snr;
    };
    return set.stop - set.start < splash_share * end &&
           (comes_from(earlier.start) || comes_from(earlier.stop));
}

} // namespace

bool is_artefact(const folded_spectrum& spectrum,
                 const replica_set_report& set,
                 const std::vector<replica_set_report>& taken)
{
    const double rate = 2 * spectrum.half_rate * spectrum.bin;
    double snr = 0;
    for (index z = 0; z < spectrum.replicas; ++z) {
        snr += std::norm(set.values[z]) / set.variances[z];
    }
    if (set.residue < 0 || set.residue > rate / 2 || !(snr > 1)) {
        return true;
    }
    // The comb's lines may flicker, but their aliases are too weak for that to show.
    const bool is_brief = (set.stop - set.start) * spectrum.bin < brief_share * spectrum.filled;
    const double width = set.width / spectrum.bin;
    for (index order = 0; order < (is_brief ? 1 : length(spectrum.comb_residues)); ++order) {
        const double apart = std::abs(set.residue / spectrum.bin - spectrum.comb_residues[order]);
        if (apart < comb_line_bins + width / 4 && width < comb_line_width) {
            return true;
        }
    }
    return std::any_of(taken.begin(), taken.end(), [&](const replica_set_report& earlier) {
        return is_leftover(set, earlier, spectrum.bin) || is_splash(spectrum, set, earlier);
    });
}

} // namespace gr::rydberg::dsp
