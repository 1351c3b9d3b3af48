// SPDX-License-Identifier: GPL-3.0-or-later
#include "lo_steps.h"

#include "dsp/core/checks.h"
#include "gaussian_process.h"

namespace gr::rydberg::dsp {

void lo_steps::check(double sample_rate) const
{
    require(offsets.size() == rates.size(), "step_offsets has ", offsets.size(),
            " values and step_rates has ", rates.size(), "; give one of each for each step");
    require_count("step_offsets", offsets.size(), 0, max_streams);
    require_finite("step_offsets", offsets);
    if (!offsets.empty()) {
        require_within("dwell", dwell, 1 / sample_rate, 1e15 / sample_rate);
        require_within("dwell_error", dwell_error, 0, 0.5);
    }
}

comb lo_steps::comb_at(index setting, comb lo) const
{
    lo.rate = rates.empty() ? lo.rate : rates[setting];
    return lo;
}

step_clock::step_clock(lo_steps steps, double sample_rate)
    : d_steps(std::move(steps)), d_sample_rate(sample_rate)
{
    require_positive("sample_rate", sample_rate);
    d_steps.check(sample_rate);
}

void step_clock::advance_to(index sample)
{
    if (sample >= end() && d_steps.dwell_error == 0) { // even steps need not be counted
        const double dwells = static_cast<double>(sample) / d_sample_rate / d_steps.dwell;
        d_number = std::max(d_number, floor_index(dwells * (1 - 1e-15)) - 1);
    }
    while (sample >= end()) {
        d_late += excess();
        ++d_number;
    }
}

double step_clock::excess() const
{
    return d_steps.dwell_error * (2 * uniform_at(d_steps.seed, 2 * d_number) - 1);
}

double step_clock::start() const
{
    return (static_cast<double>(d_number) + d_late) * d_steps.dwell;
}

index step_clock::end() const
{
    if (d_steps.offsets.empty()) {
        return std::numeric_limits<index>::max();
    }
    const double dwells = static_cast<double>(d_number + 1) + (d_late + excess());
    return std::llround(dwells * d_steps.dwell * d_sample_rate);
}

double step_clock::modulation_cycles() const
{
    if (d_steps.offsets.empty()) {
        return 0;
    }
    const double drawn = d_steps.random_phase ? uniform_at(d_steps.seed, 2 * d_number + 1) : 0;
    return drawn - std::fmod(d_steps.rates[setting()] * start(), 1.0);
}

double step_clock::carrier_cycles() const
{
    return d_steps.offsets.empty() ? 0 : -std::fmod(d_steps.offsets[setting()] * start(), 1.0);
}

} // namespace gr::rydberg::dsp
