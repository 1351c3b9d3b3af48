// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <gnuradio/rydberg/preamble.h>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief Payload bits in, one a byte; shaped BPSK frames out, at any sample rate.
 *
 * A frame is the preamble and then payload_bits bits, as symbols 1 − 2·bit with
 * root-raised-cosine pulses. Zeros complete the last frame of a finite stream. A restart of the
 * flowgraph drops the frame under way, and the next bit begins one after `delay_bits`.
 */
class RYDBERG_API bpsk_mod : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bpsk_mod>;

    /*!
     * \param sample_rate in Hz; it need not be a multiple of bit_rate
     * \param amplitude   rms during a frame
     * \param gap_bits    silence between frames, in bit periods
     * \param delay_bits  from the start to the first symbol's centre, in bit periods
     * \param tail_bits   from the last symbol's centre to the end, in bit periods
     */
    static sptr make(double sample_rate,
                     double bit_rate = 1000,
                     const std::vector<int>& preamble = make_preamble(),
                     int payload_bits = 1500,
                     double rolloff = 0.35,
                     double amplitude = 1,
                     int gap_bits = 0,
                     double delay_bits = 16,
                     double tail_bits = 16);

    virtual void set_amplitude(double amplitude) = 0;
};

} // namespace gr::rydberg
