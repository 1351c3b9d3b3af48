// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The blocks of an imperfect bench. They serve simulated_channel, and are not public. The faults
// are those of the kernels in dsp/channel, which say what each means.

#include <gnuradio/rydberg/fmlo_source.h>
#include <gnuradio/rydberg/folded_channel.h>
#include <gnuradio/rydberg/photodetector.h>
#include <gnuradio/sync_block.h>

namespace gr::rydberg {

//! The LO's wander and echo, and what is random in its steps.
struct lo_path {
    double wander = 0;
    double wander_width = 1;
    std::complex<double> echo = 0;
    double echo_delay = 0;
    std::uint64_t seed = 0;
    double dwell_error = 0;
    bool random_phase = false;
};

//! As fmlo_source::make.
RYDBERG_API fmlo_source::sptr bench_fmlo_source(const lo_path& path,
                                                double sample_rate,
                                                double deviation,
                                                double rate,
                                                double phase,
                                                const std::string& sweep,
                                                const std::vector<std::complex<double>>& harmonics,
                                                const std::vector<double>& step_offsets,
                                                const std::vector<double>& step_rates,
                                                double dwell);

//! As folded_channel::make, with the steps of fmlo_source and the widths of folded_mixer.
RYDBERG_API folded_channel::sptr
bench_folded_channel(const lo_path& path,
                     double sample_rate,
                     int interpolation,
                     const std::vector<double>& offsets,
                     double deviation,
                     double rate,
                     double phase,
                     double bandwidth,
                     double gain,
                     const std::vector<double>& response_frequencies,
                     const std::vector<std::complex<double>>& response,
                     const std::vector<double>& fm_to_am,
                     double fm_to_am_span,
                     const std::string& sweep,
                     const std::vector<std::complex<double>>& harmonics,
                     const std::vector<double>& step_offsets,
                     const std::vector<double>& step_rates,
                     double dwell,
                     const std::vector<double>& widths);

//! What a bench adds to a photodetector, whose input is at `decimation` times its sample rate.
struct detector_path {
    int decimation;
    double gain_noise;
    double gain_noise_width;
    double high_pass;
    std::vector<double> hum_frequencies;
    std::vector<double> hum_amplitudes;
};

//! As photodetector::make.
RYDBERG_API photodetector::sptr bench_photodetector(const detector_path& path,
                                                    double sample_rate,
                                                    double noise,
                                                    double flicker_corner,
                                                    double bandwidth,
                                                    double adc_range,
                                                    int adc_bits,
                                                    std::uint64_t seed);

//! A stream for each emitter in and out, with its gain, drift, fading and the LO's phase noise.
class RYDBERG_API emitter_paths : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<emitter_paths>;
    static sptr make(double sample_rate,
                     const std::vector<std::complex<double>>& gains,
                     const std::vector<double>& drifts,
                     double drift_time,
                     const std::vector<std::int64_t>& sources,
                     double scattered,
                     double fading_width,
                     double linewidth,
                     std::uint64_t seed);

    virtual void set_gains(const std::vector<std::complex<double>>& gains) = 0;
};

/*!
 * Passes a stream from `start` to `stop`, and again after each `period`, all in seconds. The last
 * two may be infinite. Raised-cosine edges are centred on those times, but for a start at 0.
 */
class RYDBERG_API keying : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<keying>;
    static sptr make(double sample_rate, double start, double stop, double period, double edge);
};

} // namespace gr::rydberg
