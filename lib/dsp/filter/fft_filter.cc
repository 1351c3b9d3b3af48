// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft_filter.h"

#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

namespace {

index output_size(index margin, index decimation)
{
    const index size = next_power_of_two(std::max<index>(6 * margin, 1024));
    require(size * decimation <= max_transform, "the decimation has no factor between 3 and ",
            decimation, ", which makes its filter too long; choose one with small factors");
    return size;
}

} // namespace

fft_filter::fft_filter(const centred_filter& filter, index decimation)
    : d_decimation(decimation),
      d_margin(filter.half_width() + 1),
      d_inverse(output_size(d_margin, decimation)),
      d_forward(d_inverse.size() * decimation),
      d_response(filter.spectrum(d_inverse.size(), 1 / static_cast<double>(d_forward.size()))),
      d_queue(-d_margin * decimation)
{
}

void fft_filter::append(const float* samples, index count)
{
    d_queue.append_held(samples, count);
    d_received += count;
}

void fft_filter::push(const inputs& in, index count)
{
    append(static_cast<const float*>(in[0]), count);
}

index fft_filter::step()
{
    const index first = (d_made - d_margin) * d_decimation;
    index count = d_inverse.size() - 2 * d_margin;
    if (finished()) {
        count = std::min(count, (d_received + d_decimation - 1) / d_decimation - d_made);
        d_queue.hold_to(first + d_forward.size());
    }
    if (count == 0 || d_queue.end() < first + d_forward.size()) {
        return 0;
    }
    d_forward.run(d_queue.at(first));
    volk_32fc_x2_multiply_32fc(d_inverse.in(), d_forward.out(), d_response.data(),
                               d_response.size());
    d_inverse.run();
    d_made += count;
    d_queue.discard_before((d_made - d_margin) * d_decimation);
    return count;
}

} // namespace gr::rydberg::dsp
