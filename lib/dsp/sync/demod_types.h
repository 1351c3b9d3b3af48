// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/array/phase_trellis.h"
#include "dsp/array/steering_classifier.h"
#include "dsp/framing/frame_format.h"
#include "dsp/frontend/channeliser.h"

namespace gr::rydberg::dsp {

//! The arguments of bpsk_demod::make, which bpsk_demod.h explains.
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

    double samples_per_symbol() const { return sample_rate / format.symbol_rate; }
    double preamble_samples() const
    {
        return samples_per_symbol() * static_cast<double>(format.preamble_symbols());
    }

    //! Two detections closer than this, in samples, are taken for the same preamble.
    double separation() const { return preamble_samples() / 2; }

    //! The largest CFO that a carrier may have, in Hz.
    double cfo_range() const { return max_offset + max_common_offset; }

    //! A resolution cell: one over the preamble's duration, in Hz.
    double resolution() const { return sample_rate / preamble_samples(); }
};

//! One carrier's replicas: their nominal signed IFs and their recent samples.
struct replica_set {
    std::vector<double> frequencies;
    std::vector<sample_queue<cfloat>> samples;

    index size() const { return length(frequencies); }
};

/*!
 * Where a frame lies in time and frequency.
 *
 * The replica of nominal IF f is seen at f + cfo + sco·f. The carrier frequency offset (CFO) moves
 * all replicas alike. The sample-clock offset (SCO) moves each in proportion to its IF: a recorder
 * whose clock is fast by ε gives sco = −ε/(1 + ε).
 */
struct frame_sync {
    double start;  //!< the centre of the first preamble symbol, in samples
    double period; //!< samples per symbol
    double cfo;    //!< at the start, in Hz
    double sco;
    double drift = 0;             //!< of the CFO, in Hz/s
    bool period_is_known = false; //!< from the frames' spacing, better than a preamble gives it

    double shift(double frequency) const { return cfo + sco * frequency; }
    double position(index symbol) const { return start + static_cast<double>(symbol) * period; }
};

//! A demodulated frame.
struct frame {
    index carrier = 0;
    frame_sync sync{};
    std::vector<cfloat> gains;
    std::vector<float> noise; //!< variance of a symbol
    std::vector<float> snr;   //!< Eb/N0, as a ratio
    double cfo = 0;           //!< in Hz, at the frame's middle
    bool interference = false;
    bool cycle_slip = false; //!< whether one is left, or could not be ruled out

    //! The payload, a row for each data symbol and a column for each replica. A column is rotated
    //! and scaled to amplitude·symbol + noise of variance 1. With `interference`, the noise that
    //! the columns before it predict is subtracted, so that the noise is independent again.
    std::vector<cfloat> symbols;

    //! Each value's amplitude. On a steady channel there are none, and it is the root of Es/N0.
    std::vector<float> amplitudes;

    phase_track phase;       //!< empty on a steady channel
    phase_evidence evidence; //!< kept while other carriers might repair a cycle slip
};

} // namespace gr::rydberg::dsp
