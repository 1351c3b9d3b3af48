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

combiner::combiner(const std::vector<float>& snr, weighting rule, index replicas)
{
    const index count = replicas > 0 ? std::min(replicas, length(snr)) : length(snr);
    const index best = std::max_element(snr.begin(), snr.begin() + count) - snr.begin();
    std::vector<double> weights;
    double mean = 0;
    double variance = 0;
    for (index m = 0; m < count; ++m) {
        const double amplitude = std::sqrt(snr[m]);
        double weight = amplitude;
        if (rule == weighting::paper) {
            weight *= snr[m];
        } else if (rule == weighting::best && m != best) {
            weight = 0;
        }
        weights.push_back(weight);
        mean += weight * amplitude;
        variance += weight * weight;
    }
    d_snr = mean > 0 ? mean * mean / variance : 0;
    for (const double weight : weights) {
        d_weights.push_back(mean > 0 ? static_cast<float>(weight / mean) : 0);
    }
}

} // namespace gr::rydberg::dsp
