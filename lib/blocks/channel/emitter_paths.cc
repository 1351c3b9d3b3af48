// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/emitter_paths.h"

#include "bench_blocks.h"
#include "blocks/stream_block.h"

namespace gr::rydberg {

namespace {

class emitter_paths_impl : public emitter_paths, public kernel_block<dsp::emitter_paths>
{
public:
    explicit emitter_paths_impl(const settings& wanted)
        : gr::block("emitter_paths",
                    streams<gr_complex>(wanted.sources.size()),
                    streams<gr_complex>(wanted.sources.size())),
          kernel_block(wanted)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    void set_gains(const std::vector<std::complex<double>>& gains) override
    {
        change([&](settings& s) { s.gains = gains; });
    }
};

} // namespace

emitter_paths::sptr emitter_paths::make(double sample_rate,
                                        const std::vector<std::complex<double>>& gains,
                                        const std::vector<double>& drifts,
                                        double drift_time,
                                        const std::vector<std::int64_t>& sources,
                                        double scattered,
                                        double fading_width,
                                        double linewidth,
                                        std::uint64_t seed)
{
    return gnuradio::make_block_sptr<emitter_paths_impl>(dsp::emitter_paths::settings{
        sample_rate, gains, drifts, drift_time, sources, scattered, fading_width, linewidth,
        dsp::derived_seed(seed, dsp::random_stream::emitters) });
}

} // namespace gr::rydberg
