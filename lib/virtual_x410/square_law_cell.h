// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"

namespace gr::rydberg::virtual_x410 {

/*!
 * An ideal vapour cell and photodetector, whose signal is the power of the field.
 *
 * The field is what a transmission sends, on all its channels. Beside a generator's FMLO, of
 * amplitude 1, only the LO's power and its beat with that field are kept.
 */
class square_law_cell
{
public:
    //! Returns the rate of a signal that is right up to `highest` Hz, from a field at `rate`.
    double choose_rate(double rate, double highest);

    //! Takes from the board, which the caller has locked, the field that these samples depend on.
    void listen(const board& radio, const transmission& stream, index first, index count);

    //! Makes the signal of the field that was listened for.
    void detect(cfloat* out);

private:
    void tabulate(const settings& given);
    void beat();

    volk::vector<cfloat> d_field;
    volk::vector<cfloat> d_channel;
    volk::vector<float> d_power;
    index d_decimation = 0;
    volk::vector<float> d_taps;
    index d_first = 0; //!< of the field
    double d_rate = 0;
    double d_offset = 0; //!< the transmitter's centre less the FMLO's
    double d_fmlo_rate = 0;
    double d_residue = 0;     //!< d_offset less that of the nearest comb line
    std::vector<cfloat> d_lo; //!< a period of the conjugate of the lines that can beat
};

} // namespace gr::rydberg::virtual_x410
