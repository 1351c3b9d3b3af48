// SPDX-License-Identifier: GPL-3.0-or-later
#include "slip_repair.h"

namespace gr::rydberg::dsp {

bool slip_repair::note(const frame& made)
{
    const bool serves = !made.cycle_slip && !made.phase.phase.empty();
    if (serves) {
        d_references.push_back({ made.carrier, made.sync, made.phase.phase });
    }
    return serves;
}

void slip_repair::discard_before(double position)
{
    while (!d_references.empty() &&
           d_references.front().sync.position(d_format.frame_symbols()) < position) {
        d_references.pop_front();
    }
}

//! Sums the mean of the references' steps into each symbol. Where there are none, the evidence
//! keeps the diffusion that it had alone.
std::vector<float> slip_repair::common_phase(const frame& made, phase_evidence& evidence) const
{
    const index symbols = length(made.phase.phase);
    std::vector<float> steps(symbols);
    std::vector<float> counts(symbols);
    for (const reference& other : d_references) {
        const index shift = std::llround((made.sync.start - other.sync.start) / made.sync.period);
        const index end = std::min(symbols, length(other.phase) - shift);
        // A reference's own CFO is no part of what the carriers share.
        const float slope =
            (other.phase.back() - other.phase.front()) / static_cast<float>(other.phase.size());
        for (index i = std::max<index>(1, 1 - shift); other.carrier != made.carrier && i < end;
             ++i) {
            steps[i] += other.phase[i + shift] - other.phase[i + shift - 1] - slope;
            ++counts[i];
        }
    }
    for (index i = 1; i < symbols; ++i) {
        steps[i] = steps[i - 1] + steps[i] / std::max(counts[i], 1.0F);
        if (counts[i] == 0) {
            evidence.diffusion[i / tracked_block] +=
                static_cast<float>(made.phase.diffusion / tracked_block);
        }
    }
    return steps;
}

void slip_repair::repair(frame& made)
{
    phase_evidence evidence = made.evidence;
    const std::vector<float> common = common_phase(made, evidence);
    if (std::all_of(common.begin(), common.end(), [](float phase) { return phase == 0; })) {
        return; // no reference overlaps it
    }
    for (index i = 0; i < length(evidence.symbols); ++i) {
        evidence.symbols[i] = product(evidence.symbols[i], std::polar(1.0F, -common[i]));
    }
    phase_track again = d_trellis.solve(evidence, made.phase.diffusion);
    if (!again.is_sure() || !(again.log_likelihood > made.phase.log_likelihood)) {
        return;
    }
    for (index i = 0; i < length(common); ++i) {
        again.phase[i] += common[i];
    }
    const double symmetry = d_format.points.symmetry();
    const index width = length(made.symbols) / d_format.data_symbols();
    for (index k = 0; k < d_format.data_symbols(); ++k) {
        const index i = d_format.data_position(k);
        const double slips = std::round((made.phase.phase[i] - again.phase[i]) * symmetry / two_pi);
        const cfloat rotation(phasor(slips / symmetry));
        for (index m = k * width; m < (k + 1) * width; ++m) {
            made.symbols[m] = product(made.symbols[m], rotation);
        }
    }
    made.phase = std::move(again);
    made.evidence = {};
    made.cycle_slip = false;
}

} // namespace gr::rydberg::dsp
