// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// bpsk_mod and bpsk_demod for any constellation, with pilots. They serve the hierarchical
// transmitter and receiver, and are not public. dsp/framing/frame_format.h explains the arguments.

#include <gnuradio/rydberg/bpsk_demod.h>
#include <gnuradio/rydberg/bpsk_mod.h>

namespace gr::rydberg {

RYDBERG_API bpsk_mod::sptr frame_mod(double sample_rate,
                                     double symbol_rate,
                                     const std::vector<int>& preamble,
                                     int payload_bits,
                                     double rolloff,
                                     int bits_per_symbol,
                                     int pilot_spacing,
                                     int gap_symbols,
                                     double delay_symbols,
                                     double tail_symbols);

RYDBERG_API bpsk_demod::sptr frame_demod(double sample_rate,
                                         const std::vector<std::vector<double>>& frequencies,
                                         double symbol_rate,
                                         const std::vector<int>& preamble,
                                         int payload_bits,
                                         double rolloff,
                                         int bits_per_symbol,
                                         int pilot_spacing,
                                         double max_offset,
                                         double max_clock_error,
                                         double false_alarm_rate,
                                         int search_replicas,
                                         bool interference_rejection,
                                         double max_common_offset,
                                         double max_drift,
                                         const bpsk_demod::signature_table& signatures);

} // namespace gr::rydberg
