// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/frame_format.h"
#include "dsp/frontend/channeliser.h"

namespace gr::rydberg::dsp {

//! By carrier, by a deviation that the FMLO may have, and by replica.
using signature_table = std::vector<std::vector<std::vector<cfloat>>>;

struct demod_settings {
    double sample_rate; //!< of the replicas
    replica_table frequencies;
    frame_format format;
    double max_offset;
    double max_clock_error;
    double false_alarm_rate;
    index search_replicas; //!< how many of the first the frame search uses; 0 is all
    bool interference_rejection;
    double max_common_offset;
    double max_drift;
    signature_table signatures;

    index searched(index replicas) const
    {
        return search_replicas > 0 ? std::min(search_replicas, replicas) : replicas;
    }

    double samples_per_symbol() const { return sample_rate / format.bit_rate; }
    double preamble_samples() const
    {
        return samples_per_symbol() * static_cast<double>(format.preamble_bits());
    }

    //! The furthest that a carrier may be from its nominal place, in Hz.
    double offset_range() const { return max_offset + max_common_offset; }

    //! The least difference in frequency that a preamble shows, in Hz.
    double resolution() const { return sample_rate / preamble_samples(); }
};

//! One carrier's replicas: their nominal signed IFs and their recent samples.
struct replica_set {
    std::vector<double> frequencies;
    std::vector<sample_queue<cfloat>> samples;

    index size() const { return length(frequencies); }
};

/*!
 * Where a frame lies in time and frequency. The replica of nominal IF f is seen
 * offset + slope·f Hz away: a carrier error moves all alike, and a clock error moves
 * each in proportion to its IF.
 */
struct frame_sync {
    double start;  //!< the centre of the first preamble symbol, in samples
    double period; //!< samples per symbol
    double offset; //!< at the start
    double slope;
    double drift = 0;             //!< of the offset, in Hz/s
    bool period_is_known = false; //!< better than a part of the frame could tell it

    double shift(double frequency) const { return offset + slope * frequency; }
    double position(index symbol) const { return start + static_cast<double>(symbol) * period; }
};

//! A demodulated frame.
struct frame {
    index carrier = 0;
    frame_sync sync{};
    std::vector<cfloat> gains;
    std::vector<float> noise; //!< variance of a symbol
    std::vector<float> snr;   //!< Eb/N0, as a ratio
    double offset = 0;        //!< in Hz, at the frame's middle
    bool interference = false;

    //! The payload, a row for each symbol and a column for each replica. A column is
    //! turned and scaled to sqrt(snr)·symbol + noise of variance 1. With `interference`, it is rid
    //! of the noise that the columns before it predict, so that the noise is independent again.
    std::vector<cfloat> symbols;
};

} // namespace gr::rydberg::dsp
