// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <complex>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief The wideband simulator: any LO (input 0) and RF signal (input 1) in, real IF out.
 *
 * y = h * Σ_k stark[k − 1]·|lo + rf|^(2k). The output holds the atomic response h up to
 * 0.4 of its rate, and nothing from 0.5 on. It has no delay.
 *
 * The series is taken at the input rate. Order k spreads to k times the widest distance
 * between two input frequencies, so sample_rate must exceed that by half the output rate.
 */
class RYDBERG_API atomic_mixer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<atomic_mixer>;

    /*!
     * \param sample_rate          of the inputs, in Hz
     * \param decimation           input samples for each output sample
     * \param bandwidth            of the one-pole response, in Hz
     * \param stark                the series' coefficients, from order 1
     * \param response_frequencies rising IFs, in Hz, of a measured response that replaces the pole
     * \param response             the complex gain at each of them
     * \param fm_to_am             c_k: at the instantaneous frequency f, the LO's amplitude
     *                             is multiplied by 1 + Σ_k c_k·(f/fm_to_am_span)^k
     * \param fm_to_am_span        in Hz
     */
    static sptr make(double sample_rate,
                     int decimation,
                     double bandwidth = 126e3,
                     const std::vector<double>& stark = { 1.0 },
                     const std::vector<double>& response_frequencies = {},
                     const std::vector<std::complex<double>>& response = {},
                     const std::vector<double>& fm_to_am = {},
                     double fm_to_am_span = 0);

    virtual void set_stark(const std::vector<double>& stark) = 0;
    virtual void set_fm_to_am(const std::vector<double>& fm_to_am, double fm_to_am_span) = 0;
};

} // namespace gr::rydberg
