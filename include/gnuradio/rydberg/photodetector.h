// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>

namespace gr::rydberg {

/*!
 * \brief A photodetector and its ADC: one pole, then noise, then clipping and rounding.
 *
 * The noise's one-sided density is (2·noise²/sample_rate)·(1 + flicker_corner/f). Its 1/f
 * part levels off below sample_rate/10000. A setting of 0 turns an effect off.
 */
class RYDBERG_API photodetector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<photodetector>;

    /*!
     * \param sample_rate    in Hz
     * \param noise          rms of the white noise per sample
     * \param flicker_corner where the 1/f noise equals the white, in Hz
     * \param bandwidth      of the pole, in Hz
     * \param adc_range      the ADC clips at ±adc_range
     * \param adc_bits       it has 2^adc_bits levels
     * \param seed           one seed gives one noise
     */
    static sptr make(double sample_rate,
                     double noise = 0,
                     double flicker_corner = 0,
                     double bandwidth = 0,
                     double adc_range = 0,
                     int adc_bits = 0,
                     std::uint64_t seed = 0);

    virtual void set_noise(double noise) = 0;

    //! How many samples have been outside the ADC's range.
    virtual std::int64_t clipped_samples() const = 0;
};

} // namespace gr::rydberg
