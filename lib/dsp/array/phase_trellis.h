// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_format.h"

namespace gr::rydberg::dsp {

//! Gains are followed in blocks of so many symbols, unless the phase is too fast for that.
constexpr index tracked_block = 4;

//! A frame's combined symbols, amplitude·exp(j·phase)·s + noise of variance 1, and what is known
//! of that gain beforehand. All but `symbols` are by block.
struct phase_evidence {
    volk::vector<cfloat> symbols; //!< the frame's, and then the next preamble's if that follows
    std::vector<float> power;     //!< amplitude²
    std::vector<float> jump;      //!< the chance that the phase starts anew with the block
    std::vector<float> diffusion; //!< in rad² a symbol, on top of what the trellis estimates
};

//! What the trellis makes of it.
struct phase_track {
    std::vector<float> phase;     //!< by symbol, unwrapped
    index stride = tracked_block; //!< the symbols that share one
    double diffusion = 0;         //!< in rad² a symbol: 2π·linewidth/symbol_rate for phase noise
    double log_likelihood = 0;
    double slip_share = 0; //!< the expected share of the payload that cycle slips have rotated

    //! Whether slips should add less than 0.002 to the share of symbols that are wrong.
    bool is_sure() const { return slip_share < 0.002; }
};

/*!
 * The posterior of a carrier's phase, as a random walk on a grid, by the forward-backward (BCJR)
 * algorithm. The walk's diffusion is the likeliest.
 *
 * Data symbols give the phase only up to the constellation's symmetry. The preamble, the pilots and
 * the next preamble fix the rest. So a cycle slip between them is put right where it is likeliest,
 * and the posterior says how much doubt is left. A phase-locked loop would slip sooner, and not
 * know.
 */
class phase_trellis
{
public:
    explicit phase_trellis(const frame_format& format);

    //! The search for the diffusion starts from `guess`.
    phase_track solve(const phase_evidence& evidence, double guess);

private:
    phase_track solve_with_stride(const phase_evidence& evidence, double guess);
    void observe(const phase_evidence& evidence);
    void prepare_steps(const phase_evidence& evidence, double diffusion);
    float jump_into(const phase_evidence& evidence, index step) const;
    double forward(const phase_evidence& evidence, double diffusion);
    void backward(const phase_evidence& evidence, phase_track& track);

    frame_format d_format;
    index d_states;
    index d_stride = tracked_block; //!< the symbols in a step
    std::vector<float> d_known;     //!< each symbol of a frame and the next preamble, or 0 for data
    volk::vector<float> d_cos;      //!< of each state's phase
    volk::vector<float> d_sin;
    std::vector<std::vector<float>> d_kernels; //!< half of each, for a ladder of variances
    std::vector<int> d_steps;                  //!< the kernel that leads into each step
    volk::vector<float> d_likelihoods;         //!< a row of states for each step
    double d_log_scale = 0;                    //!< what those were divided by
    volk::vector<float> d_forward;             //!< likewise, given the steps up to there
};

} // namespace gr::rydberg::dsp
