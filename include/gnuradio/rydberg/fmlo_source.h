// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief The frequency-modulated local oscillator, as a complex envelope.
 *
 * Its instantaneous offset is deviation·shape(x), at x = 2π·rate·t + phase with t = 0 at sample 0.
 * A sine has shape = cos x, so lo(t) = amplitude·exp(j·β·sin x) with β = deviation/rate. The phase
 * does not drift. After a setter the output is the same closed form with the new value.
 * Frequencies are in Hz.
 *
 * With steps it holds each for `dwell`, in turn and for ever. A step has its own rate and is
 * multiplied by exp(j2π·offset·t), and t starts again from 0 at each step.
 */
class RYDBERG_API fmlo_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fmlo_source>;

    /*!
     * \param sample_rate  must hold the whole comb, a little over twice the deviation
     * \param deviation    peak deviation; 0 gives a single tone
     * \param rate         modulation rate, the spacing of the comb; a single tone needs none
     * \param phase        modulation phase in radians
     * \param amplitude    of the envelope
     * \param first_sample the number of the first sample made, to resume a waveform
     * \param sweep        "sine" or "triangle", which are at +1 at x = 0, or "ramp", which falls
     *                     from +1 to −1 there
     * \param harmonics    h_k·exp(jφ_k) from k = 2 on; each adds h_k·cos(k·x + φ_k) to the shape
     * \param step_offsets each step's centre, from that of the output
     * \param step_rates   each step's modulation rate, in place of `rate`
     * \param dwell        the length of a step in seconds
     */
    static sptr make(double sample_rate,
                     double deviation,
                     double rate = 0,
                     double phase = 0,
                     double amplitude = 1,
                     std::int64_t first_sample = 0,
                     const std::string& sweep = "sine",
                     const std::vector<std::complex<double>>& harmonics = {},
                     const std::vector<double>& step_offsets = {},
                     const std::vector<double>& step_rates = {},
                     double dwell = 0.05);

    virtual void set_deviation(double deviation) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_phase(double phase) = 0;
    virtual void set_amplitude(double amplitude) = 0;
};

} // namespace gr::rydberg
