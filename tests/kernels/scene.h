// SPDX-License-Identifier: GPL-3.0-or-later
// Replicas written straight from the signal model, with no kernel of the transmitter or the
// channel.
#pragma once

#include "dsp/sync/demodulator.h"
#include "streams.h"

namespace gr::rydberg::dsp::scene {

using bits = std::vector<std::uint8_t>;
using gains = std::vector<cfloat>;

constexpr double sample_rate = 4000;
constexpr double period = 4; // samples per symbol
constexpr double rolloff = 0.35;
constexpr index preamble_bits = 128;
constexpr index payload_bits = 384;
constexpr double frame_samples = period * (preamble_bits + payload_bits);
constexpr double resolution = sample_rate / period / preamble_bits; // Hz

constexpr double rate = 100e3; // of the FMLO
inline const std::vector<double> ifs{ 25e3, -75e3, 125e3, -175e3, 225e3, -275e3 };
inline const bits preamble = random_bits(preamble_bits, 0);

inline demod_settings settings()
{
    demod_settings made{};
    made.sample_rate = sample_rate;
    made.frequencies = { ifs };
    made.format = {
        sample_rate / period, { preamble.begin(), preamble.end() }, payload_bits, rolloff
    };
    made.max_offset = 10;
    made.max_clock_error = 40e-6;
    made.false_alarm_rate = 1e-7;
    made.interference_rejection = true;
    return made;
}

//! amplitude·J_m(β)·exp(−j·m·phase) at each IF, for an emitter 25 kHz above the comb's `line`.
inline gains signature(int line, double amplitude = 1, double phase = 0)
{
    constexpr double beta = 30;
    gains made;
    for (const double frequency : ifs) {
        const double m = line - (frequency - ifs[0]) / rate;
        made.emplace_back(std::cyl_bessel_j(m, beta) * std::polar(amplitude, -m * phase));
    }
    return made;
}

//! Gains of one size, and of unrelated phases.
inline gains even_gains(double size)
{
    gains made;
    for (index m = 0; m < length(ifs); ++m) {
        made.emplace_back(std::polar(size, static_cast<double>(m * m)));
    }
    return made;
}

inline double root_raised_cosine(double symbols)
{
    const double t = symbols + 1e-6; // off the points at which this is 0/0
    const double x = 4 * rolloff * t;
    return (std::sin(pi * t * (1 - rolloff)) + x * std::cos(pi * t * (1 + rolloff))) /
           (pi * t * (1 - x * x));
}

//! One carrier's replicas. The noise has the variance 1 in a symbol, so Es/N0 = |gain|².
struct record {
    std::vector<cfloat> rows; //!< a row of replicas for each sample

    explicit record(double samples) : rows(ceil_index(samples) * ifs.size())
    {
        std::mt19937 random(1);
        std::normal_distribution<double> normal(0, std::sqrt(period / 2));
        for (cfloat& value : rows) {
            value = cfloat(cdouble{ normal(random), normal(random) });
        }
    }

    index size() const { return length(rows) / length(ifs); }

    void add_symbols(const bits& sent, const gains& gain, const frame_sync& at)
    {
        std::vector<double> wave(size());
        for (index i = 0; i < length(sent); ++i) {
            const double centre = at.start + static_cast<double>(i) * at.period;
            const index end = std::min(size(), ceil_index(centre + 8 * period));
            for (index n = std::max<index>(0, ceil_index(centre - 8 * period)); n < end; ++n) {
                wave[n] += (1 - 2 * sent[i]) *
                           root_raised_cosine((static_cast<double>(n) - centre) / at.period);
            }
        }
        for (index n = 0; n < size(); ++n) {
            const double time = (static_cast<double>(n) - at.start) / sample_rate;
            for (index m = 0; wave[n] != 0 && m < length(ifs); ++m) {
                const double angle = two_pi * (at.cfo + at.sco * ifs[m]) * time;
                rows[n * length(ifs) + m] += gain[m] * cfloat(wave[n] * std::polar(1.0, angle));
            }
        }
    }

    void add_frame(bits payload, const gains& gain, const frame_sync& at)
    {
        payload.insert(payload.begin(), preamble.begin(), preamble.end());
        add_symbols(payload, gain, at);
    }

    replica_set replicas() const
    {
        replica_set made{ ifs, std::vector<sample_queue<cfloat>>(ifs.size()) };
        append_rows(made.samples, rows.data(), size(), length(ifs));
        return made;
    }

    //! The frames that `kernel` finds when each of its carriers gets this record.
    std::vector<frame> demodulate(demodulator& kernel, std::size_t carriers = 1) const
    {
        kernel.push(stream_kernel::inputs(carriers, rows.data()), size());
        kernel.finish();
        std::vector<frame> frames;
        while (kernel.step() > 0) {
            frames.push_back(kernel.current());
        }
        return frames;
    }
};

//! The hard decisions after maximal-ratio combining.
inline bits payload_of(const frame& found)
{
    bits made;
    for (index i = 0; i < payload_bits; ++i) {
        double sum = 0;
        for (index m = 0; m < length(ifs); ++m) {
            sum += std::sqrt(found.snr[m]) * found.symbols[i * length(ifs) + m].real();
        }
        made.push_back(sum < 0 ? 1 : 0);
    }
    return made;
}

} // namespace gr::rydberg::dsp::scene
