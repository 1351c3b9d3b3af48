// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

weighting weighting_named(std::string_view name)
{
    if (name == "paper") {
        return weighting::paper;
    }
    if (name == "best") {
        return weighting::best;
    }
    require(name == "sum", "weighting must be sum, paper or best, not '", name, "'");
    return weighting::sum;
}

combiner::combiner(weighting rule, index available, index replicas)
    : d_rule(rule), d_weights(replicas > 0 ? std::min(replicas, available) : available)
{
}

void combiner::set_amplitudes(const float* amplitudes)
{
    std::copy_n(amplitudes, replicas(), d_weights.begin());
    if (d_rule != weighting::sum && replicas() > 0) {
        const index best = std::max_element(amplitudes, amplitudes + replicas()) - amplitudes;
        for (index m = 0; m < replicas(); ++m) {
            const float relative = amplitudes[m] / (amplitudes[best] + 1e-30F);
            d_weights[m] *= d_rule == weighting::paper ? relative * relative : m == best ? 1 : 0;
        }
    }
    float mean = 0;
    float variance = 0;
    for (index m = 0; m < replicas(); ++m) {
        mean += d_weights[m] * amplitudes[m];
        variance += d_weights[m] * d_weights[m];
    }
    const bool hears = variance > 1e-30F;
    d_scale = hears ? 1 / mean : 0;
    d_snr = hears ? mean * (mean / variance) : 0;
}

} // namespace gr::rydberg::dsp
