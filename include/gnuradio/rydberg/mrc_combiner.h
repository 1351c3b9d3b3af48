// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rydberg/api.h>
#include <gnuradio/sync_block.h>
#include <string>

namespace gr::rydberg {

/*!
 * \brief Combines the replicas from a bpsk_demod into LLRs, ln(P(0)/P(1)).
 *
 * Each frame leaves the port `frames` as a PDU of float LLRs. Its metadata is the
 * demodulator's, with `combined_snr` and `combined_replicas` added. The optional stream
 * outputs are the LLRs and the combined symbols, with the same metadata in a `frame` tag.
 * The PDU alone has `evm`. With a `bits_per_symbol` above 1 in the tag, an item gives so many LLRs.
 * A setter takes effect with the next frame.
 */
class RYDBERG_API mrc_combiner : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mrc_combiner>;

    /*!
     * \param vlen      the input's vector length
     * \param weighting `sum` of LLRs, which is optimal; `paper`, each LLR times its SNR;
     *                  or the `best` replica alone
     * \param replicas  use this many, counted from the direct one; 0 uses all
     */
    static sptr make(int vlen, const std::string& weighting = "sum", int replicas = 0);

    virtual void set_weighting(const std::string& weighting) = 0;
    virtual void set_replicas(int replicas) = 0;
};

} // namespace gr::rydberg
