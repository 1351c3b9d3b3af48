// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/fmlo_source.h>

#include "blocks/stream_block.h"
#include "dsp/channel/fmlo.h"
#include "lo_path.h"

namespace gr::rydberg {

namespace {

class fmlo_source_impl : public fmlo_source, public kernel_block<dsp::fmlo>
{
public:
    explicit fmlo_source_impl(const settings& wanted)
        : gr::block("fmlo_source", streams<gr_complex>(0), streams<gr_complex>(1)),
          kernel_block(wanted)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    void set_deviation(double deviation) override
    {
        change([&](settings& s) { s.lo.deviation = deviation; });
    }
    void set_rate(double rate) override
    {
        change([&](settings& s) { s.lo.rate = rate; });
    }
    void set_phase(double phase) override
    {
        change([&](settings& s) { s.lo.phase = phase; });
    }
    void set_amplitude(double amplitude) override
    {
        change([&](settings& s) { s.amplitude = amplitude; });
    }
};

} // namespace

fmlo_source::sptr fmlo_source::make(double sample_rate,
                                    double deviation,
                                    double rate,
                                    double phase,
                                    double amplitude,
                                    std::int64_t first_sample,
                                    const std::string& sweep,
                                    const std::vector<std::complex<double>>& harmonics,
                                    const std::vector<double>& step_offsets,
                                    const std::vector<double>& step_rates,
                                    double dwell)
{
    return gnuradio::make_block_sptr<fmlo_source_impl>(
        dsp::fmlo::settings{ sample_rate,
                             { deviation, rate, phase, dsp::sweep_named(sweep), harmonics },
                             amplitude,
                             first_sample,
                             {},
                             { step_offsets, step_rates, dwell } });
}

fmlo_source::sptr bench_fmlo_source(const lo_path& path,
                                    double sample_rate,
                                    double deviation,
                                    double rate,
                                    double phase,
                                    const std::string& sweep,
                                    const std::vector<std::complex<double>>& harmonics,
                                    const std::vector<double>& step_offsets,
                                    const std::vector<double>& step_rates,
                                    double dwell)
{
    return gnuradio::make_block_sptr<fmlo_source_impl>(
        dsp::fmlo::settings{ sample_rate,
                             { deviation, rate, phase, dsp::sweep_named(sweep), harmonics },
                             1,
                             0,
                             faults_of(path),
                             steps_of(path, step_offsets, step_rates, dwell) });
}

} // namespace gr::rydberg
