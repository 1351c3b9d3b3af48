// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/sample_queue.h"
#include "dsp/core/stream_kernel.h"
#include "propagator_table.h"

namespace gr::rydberg::dsp {

//! The Stark shift in, Im ρ_ge out. No output depends on the samples after it.
class ladder_solver : public stream_kernel
{
public:
    struct settings {
        double sample_rate;
        ladder atoms;
        bool average;
    };

    //! A larger shift would rival the distance between Rydberg levels many times over.
    static constexpr float max_shift = 1e12F;

    explicit ladder_solver(const settings& wanted);

    //! Takes new lasers, and keeps the atoms' state. The number of classes stays.
    void retune(const settings& wanted);

    void push(const inputs& in, index count) override;
    index step() override;
    const void* output(int /*port*/) const override { return d_out.data(); }

    //! How many shifts were NaN or beyond max_shift. Each gave NaN, and restarted the atoms.
    index invalid() const { return d_invalid; }

private:
    static constexpr index batch = 4096;

    index find_places();

    propagator_table d_table;
    std::vector<packed> d_states; //!< empty until there is a shift to be steady in
    sample_queue<float> d_shifts;
    std::vector<propagator_table::place> d_places;
    //! The output of each share of the classes. The shares, and so the rounding, are the same on
    //! any number of cores.
    std::vector<std::vector<packed>> d_sums;
    std::vector<float> d_out;
    index d_invalid = 0;
};

} // namespace gr::rydberg::dsp
