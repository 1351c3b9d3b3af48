// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench_blocks.h"
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg {

namespace {

class keying_impl : public keying
{
public:
    keying_impl(double sample_rate, double start, double stop, double period, double edge)
        : gr::sync_block("keying", streams<gr_complex>(1), streams<gr_complex>(1)),
          d_sample_rate(sample_rate),
          d_start(start),
          d_duration(stop - start),
          d_period(period),
          d_edge(edge)
    {
        dsp::require_positive("sample_rate", sample_rate);
        dsp::require_non_negative("start", start);
        dsp::require_positive("edge", edge);
        dsp::require(d_duration >= edge && period >= d_duration + edge,
                     "the times on and off must each be as long as an edge");
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const std::uint64_t first = nitems_read(0);
        for (int n = 0; n < count; ++n) {
            out[n] = in[n] * gain(static_cast<double>(first + n) / d_sample_rate);
        }
        return count;
    }

private:
    float gain(double time) const
    {
        if (d_start == 0 && time < d_edge / 2) {
            return 1;
        }
        double since = time - d_start + d_edge / 2;
        since -= since < d_period ? 0 : d_period * std::floor(since / d_period);
        const double risen = std::min(since, d_duration + d_edge - since) / d_edge;
        if (risen <= 0 || risen >= 1) {
            return risen <= 0 ? 0 : 1;
        }
        return static_cast<float>((1 - std::cos(dsp::pi * risen)) / 2);
    }

    double d_sample_rate;
    double d_start;
    double d_duration;
    double d_period;
    double d_edge;
};

} // namespace

keying::sptr keying::make(double sample_rate, double start, double stop, double period, double edge)
{
    return gnuradio::make_block_sptr<keying_impl>(sample_rate, start, stop, period, edge);
}

} // namespace gr::rydberg
