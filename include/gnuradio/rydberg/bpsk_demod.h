// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <gnuradio/rydberg/preamble.h>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief Finds and demodulates the BPSK frames in the outputs of a replica_bank.
 *
 * It searches all of a carrier's replicas at once, then fits timing, frequency and each
 * replica's gain and noise over the whole frame. It needs nothing of the FMLO but the
 * nominal IFs.
 *
 * The payloads of all carriers share the one output, frame after frame. An item holds one
 * symbol of each replica, rotated and scaled to sqrt(snr)·(±1) + noise of variance 1. The
 * tag `frame` on a frame's first item is a dictionary: `carrier`, `payload_bits`, `time`
 * (s), `frequency_offset` (Hz), `drift` (Hz/s), `clock_error`, `bit_clock_error`, `interference`,
 * and for each replica `snr`, `gain` and `noise`. With `interference`, the noise that the replicas
 * before it predict is subtracted from each, and its `snr` is what it adds to theirs. Maximal-ratio
 * combining then gives the MVDR combiner.
 *
 * Gains that move within a frame are tracked. The tag then has `tracked` set, and `amplitudes`: a
 * float for each value of the items, in place of sqrt(snr). `cycle_slip` marks a frame whose phase
 * may have slipped. `bits_per_symbol` is 1.
 */
class RYDBERG_API bpsk_demod : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bpsk_demod>;
    using signature_table = std::vector<std::vector<std::vector<gr_complex>>>;

    /*!
     * \param sample_rate      of the inputs, in Hz: 2 to 256 times bit_rate, best 4 or more
     * \param frequencies      the table that the replica_bank has
     * \param max_offset       the largest carrier frequency offset (CFO) searched, in Hz
     * \param max_clock_error  the largest relative error of the sample clock searched
     * \param false_alarm_rate a bound on the frames that noise gives, per second and carrier
     * \param search_replicas  the search uses this many of the first, since weak ones add more
     *                         noise than signal to it; 0 uses all. The fit always uses all
     * \param interference_rejection nulls other emitters on the IFs, in the search and the output
     * \param max_common_offset the largest offset that all carriers share, in Hz, on top of
     *                         max_offset. It is searched until a frame is found, and then followed
     * \param max_drift        the fastest change of the offset that is fitted, in Hz/s
     * \param signatures       tell apart carriers that share IFs: for each carrier, and each
     *                         deviation that the FMLO may have, the replicas' complex gains
     */
    static sptr make(double sample_rate,
                     const std::vector<std::vector<double>>& frequencies,
                     double bit_rate = 1000,
                     const std::vector<int>& preamble = make_preamble(),
                     int payload_bits = 1500,
                     double rolloff = 0.35,
                     double max_offset = 10,
                     double max_clock_error = 30e-6,
                     double false_alarm_rate = 1e-7,
                     int search_replicas = 0,
                     bool interference_rejection = true,
                     double max_common_offset = 0,
                     double max_drift = 0,
                     const signature_table& signatures = {});

    //! How many frames began, but were cut short by the end of the stream and left out.
    virtual std::int64_t cut_frames() const = 0;
};

} // namespace gr::rydberg
