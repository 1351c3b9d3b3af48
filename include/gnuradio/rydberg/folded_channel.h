// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <complex>
#include <string>
#include <vector>

namespace gr::rydberg {

/*!
 * \brief The folded simulator: a narrowband stream for each emitter in, real IF out.
 *
 * It gives what upconverter, fmlo_source and a square-law atomic_mixer would, at a cost
 * that hardly depends on the deviation: the replicas, the DC level, the comb lines and
 * the beats between emitters. Inputs must lie within ±0.4 of their rate, and within ±0.2
 * for their beats to be exact. Frequencies are in Hz.
 */
class RYDBERG_API folded_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<folded_channel>;

    /*!
     * \param sample_rate   of the output
     * \param interpolation output samples for each input sample
     * \param offsets       of each input from the FMLO's centre
     * \param gain          the square law's coefficient
     *
     * The FMLO's parameters are those of fmlo_source, the rest those of atomic_mixer.
     */
    static sptr make(double sample_rate,
                     int interpolation,
                     const std::vector<double>& offsets,
                     double deviation,
                     double rate = 0,
                     double phase = 0,
                     double bandwidth = 126e3,
                     double gain = 1,
                     const std::vector<double>& response_frequencies = {},
                     const std::vector<std::complex<double>>& response = {},
                     const std::vector<double>& fm_to_am = {},
                     double fm_to_am_span = 0,
                     const std::string& sweep = "sine",
                     const std::vector<std::complex<double>>& harmonics = {});

    virtual void set_offsets(const std::vector<double>& offsets) = 0;
    virtual void set_deviation(double deviation) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_phase(double phase) = 0;
};

} // namespace gr::rydberg
