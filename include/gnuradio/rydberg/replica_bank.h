// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief Every replica of every carrier to baseband, from one shared transform.
 *
 * There is an output for each carrier, whose items are vectors with an element for each
 * replica; a shorter row of frequencies is filled with zeros. The input 2·Re{a(t)·exp(j2π·f·t)}
 * gives a(t) with no delay, also where f < 0: a mirrored replica comes out conjugated.
 * The first and last 1/bandwidth seconds of a stream are faded.
 */
class RYDBERG_API replica_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<replica_bank>;

    /*!
     * \param sample_rate of the input, in Hz
     * \param frequencies signed IFs in Hz, a row for each carrier
     * \param decimation  input samples for each output sample
     * \param bandwidth   the flat width around each IF, in Hz
     * \param transition  from flat to -110 dB, in Hz; 0 ends it at half the output rate
     */
    static sptr make(double sample_rate,
                     const std::vector<std::vector<double>>& frequencies,
                     int decimation,
                     double bandwidth,
                     double transition = 0);

    //! The table must keep its number of rows and the length of its longest.
    virtual void set_frequencies(const std::vector<std::vector<double>>& frequencies) = 0;

    //! How many input samples were NaN or infinite. The sample before each stood in for it.
    virtual std::int64_t invalid_samples() const = 0;
};

} // namespace gr::rydberg
