// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>

namespace gr::rydberg {

/*!
 * \brief The frequency-modulated local oscillator, as a complex envelope.
 *
 * lo(t) = amplitude·exp(j·β·sin(2π·rate·t + phase)), with β = deviation/rate and t = 0 at
 * sample 0. The phase does not drift. After a setter the output is the same closed form
 * with the new value. Frequencies are in Hz.
 */
class RYDBERG_API fmlo_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fmlo_source>;

    /*!
     * \param sample_rate  must hold the whole comb, a little over twice the deviation
     * \param deviation    peak deviation; 0 gives a single tone
     * \param rate         modulation rate, the spacing of the comb
     * \param phase        modulation phase in radians
     * \param amplitude    of the envelope
     * \param first_sample the number of the first sample made, to resume a waveform
     */
    static sptr make(double sample_rate,
                     double deviation,
                     double rate,
                     double phase = 0,
                     double amplitude = 1,
                     std::int64_t first_sample = 0);

    virtual void set_deviation(double deviation) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_phase(double phase) = 0;
    virtual void set_amplitude(double amplitude) = 0;
};

} // namespace gr::rydberg
