// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief Narrowband streams in, their sum at the RF rate out, each at its own offset.
 *
 * rf(t) = Σ_i a_i(t)·exp(j2π·offsets[i]·t), with no delay and no drift of phase. Inputs
 * must lie within ±0.4 of their rate.
 */
class RYDBERG_API upconverter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<upconverter>;

    /*!
     * \param sample_rate   of the output, in Hz
     * \param interpolation output samples for each input sample
     * \param offsets       of each input, in Hz
     */
    static sptr make(double sample_rate, int interpolation, const std::vector<double>& offsets);

    //! The same, with an interpolation that need not be whole.
    static sptr
    make_fractional(double sample_rate, double interpolation, const std::vector<double>& offsets);

    virtual void set_offsets(const std::vector<double>& offsets) = 0;
};

} // namespace gr::rydberg
