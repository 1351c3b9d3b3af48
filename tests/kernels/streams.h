// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/stream_kernel.h"
#include <random>

namespace gr::rydberg::dsp {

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

} // namespace gr::rydberg::dsp
