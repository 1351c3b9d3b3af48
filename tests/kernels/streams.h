// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/stream_kernel.h"
#include <algorithm>
#include <random>

namespace gr::rydberg::dsp {

inline std::vector<float> uniform_noise(index count)
{
    std::mt19937 random(count);
    std::uniform_real_distribution<float> uniform(-1, 1);
    std::vector<float> values(count);
    std::generate(values.begin(), values.end(), [&] { return uniform(random); });
    return values;
}

inline std::vector<std::uint8_t> random_bits(index count, unsigned seed)
{
    std::mt19937 random(seed);
    std::vector<std::uint8_t> bits(count);
    std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
    return bits;
}

//! Runs whole inputs through a kernel, in pieces of random length. An item is `width` values.
//! Each piece is a copy of its own, so that a sanitizer sees any read beyond it.
template <class Out, class In>
std::vector<std::vector<Out>> run(stream_kernel& kernel,
                                  const std::vector<std::vector<In>>& inputs,
                                  index in_width = 1,
                                  index out_width = 1,
                                  int ports = 1)
{
    std::vector<std::vector<Out>> outputs(ports);
    const auto drain = [&] {
        while (const index count = kernel.step()) {
            for (int port = 0; port < ports; ++port) {
                const auto* made = static_cast<const Out*>(kernel.output(port));
                outputs[port].insert(outputs[port].end(), made, made + count * out_width);
            }
        }
    };
    std::mt19937 random(1);
    const index total = length(inputs[0]) / in_width;
    for (index first = 0, count = 0; first < total; first += count) {
        count = std::min<index>(total - first, 1 + random() % (random() % 2 == 0 ? 9 : 5000));
        std::vector<std::vector<In>> pieces(inputs.size());
        stream_kernel::inputs pointers;
        for (std::size_t port = 0; port < inputs.size(); ++port) {
            const In* start = inputs[port].data() + first * in_width;
            pieces[port].assign(start, start + count * in_width);
            pointers.push_back(pieces[port].data());
        }
        kernel.push(pointers, count);
        drain();
    }
    kernel.finish();
    drain();
    return outputs;
}

//! The first `count` samples of a kernel that has no input.
inline std::vector<cfloat> first_samples(stream_kernel& source, index count)
{
    std::vector<cfloat> samples;
    while (length(samples) < count) {
        const index batch = source.step();
        const auto* made = static_cast<const cfloat*>(source.output(0));
        samples.insert(samples.end(), made, made + batch);
    }
    samples.resize(count);
    return samples;
}

} // namespace gr::rydberg::dsp
