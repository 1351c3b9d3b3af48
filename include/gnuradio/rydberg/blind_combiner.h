// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief One output of a replica_bank in, the emitter's baseband out, whatever its modulation.
 *
 * It learns each replica's gain and noise, and the recorder's clock error, from the replicas'
 * covariance, and combines them by maximal ratio. The output is the baseband times the norm of
 * the signature. Its phase is continuous, but starts at an arbitrary value. Of several emitters
 * in the band it follows the strongest. The weights follow a signature that moves.
 */
class RYDBERG_API blind_combiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<blind_combiner>;

    /*!
     * \param sample_rate     of the input and the output, in Hz
     * \param frequencies     the replicas' signed IFs in Hz, at most 64
     * \param averaging       the time that the weights are learnt over, in s. The block looks
     *                        that far ahead at the start, and 5/8 of it after that
     * \param max_clock_error the largest relative error of the sample clock searched
     */
    static sptr make(double sample_rate,
                     const std::vector<double>& frequencies,
                     double averaging = 1,
                     double max_clock_error = 30e-6);

    //! There must be as many as before.
    virtual void set_frequencies(const std::vector<double>& frequencies) = 0;

    //! How many samples were combined while an emitter showed. In between, the weights are held.
    virtual std::int64_t samples_with_signal() const = 0;
};

} // namespace gr::rydberg
