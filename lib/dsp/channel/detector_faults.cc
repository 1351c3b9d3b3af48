// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector_faults.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

high_pass::high_pass(double corner) : d_gain(1 / (1 + std::tan(pi * corner)))
{
    require_within("high_pass / sample_rate", corner, 0, 0.25);
}

hum::hum(const detector_faults& faults, double sample_rate, std::uint64_t seed)
{
    require(faults.hum_frequencies.size() == faults.hum_amplitudes.size(),
            "give one amplitude for each frequency of the hum");
    require_finite("the hum's frequencies", faults.hum_frequencies);
    require_level("the hum's amplitudes", faults.hum_amplitudes);
    for (std::size_t i = 0; i < faults.hum_frequencies.size(); ++i) {
        const cdouble start = phasor(static_cast<double>(derived_seed(seed, i)) * 0x1p-64);
        line made{ exact_phase(faults.hum_frequencies[i], sample_rate),
                   std::sqrt(2.0) * faults.hum_amplitudes[i] * start,
                   {} };
        for (index n = 0; n < batch; ++n) {
            made.steps.emplace_back(made.phase.phasor(n));
        }
        d_lines.push_back(std::move(made));
    }
}

void hum::add_to(float* samples, index first, index count) const
{
    for (const line& each : d_lines) {
        for (index origin = first - first % batch; origin < first + count; origin += batch) {
            const cfloat start(each.start * each.phase.phasor(origin));
            const index end = std::min(origin + batch, first + count);
            for (index n = std::max(origin, first); n < end; ++n) {
                const cfloat step = each.steps[n - origin];
                samples[n - first] += start.real() * step.real() - start.imag() * step.imag();
            }
        }
    }
}

} // namespace gr::rydberg::dsp
