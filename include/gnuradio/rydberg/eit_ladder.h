// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>
#include <cstdint>

namespace gr::rydberg {

/*!
 * \brief The master equation of a three-level ladder: the Stark shift s in Hz in, Im ρ_ge out.
 *
 * With the levels g, e and r, and a positive s raising r,
 *
 *     H/2π = [[0, Ωp/2, 0], [Ωp/2, −Δp, Ωc/2], [0, Ωc/2, s − Δp − Δc]]
 *
 * e decays to g, r decays to e, and transit replaces any atom by one in g. Im ρ_ge > 0 is
 * absorption. The shift is held over each sample, and the atoms start in the steady state of the
 * first. The defaults are the paper's 85Rb, at rest.
 *
 * There is no range to set: the solution is tabulated wherever the shift goes.
 */
class RYDBERG_API eit_ladder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<eit_ladder>;

    /*!
     * \param sample_rate            in Hz
     * \param probe_rabi             Ωp, in Hz
     * \param coupling_rabi          Ωc, in Hz
     * \param probe_detuning         Δp, the laser's frequency less the transition's, in Hz
     * \param coupling_detuning      Δc, likewise
     * \param intermediate_linewidth the full width of e, in Hz; it decays at 2π times this
     * \param rydberg_decay_rate     in 1/s
     * \param transit_rate           in 1/s
     * \param velocity_classes       1 is atoms at rest; 128 suit the defaults in a warm vapour
     * \param average                true for the mean over each sample, false for the value at its
     *                               end, which aliases the atoms' MHz ringing
     * \param temperature            in K
     * \param atomic_mass            in u
     * \param probe_wavelength       in m
     * \param coupling_wavelength    in m. The two beams run against each other
     */
    static sptr make(double sample_rate,
                     double probe_rabi = 18.5e6,
                     double coupling_rabi = 7.7e6,
                     double probe_detuning = 0,
                     double coupling_detuning = 0,
                     double intermediate_linewidth = 6.07e6,
                     double rydberg_decay_rate = 12e3,
                     double transit_rate = 725.9e3,
                     int velocity_classes = 1,
                     bool average = true,
                     double temperature = 300,
                     double atomic_mass = 84.9118,
                     double probe_wavelength = 780.241e-9,
                     double coupling_wavelength = 480e-9);

    virtual void set_probe_rabi(double probe_rabi) = 0;
    virtual void set_coupling_rabi(double coupling_rabi) = 0;
    virtual void set_probe_detuning(double probe_detuning) = 0;
    virtual void set_coupling_detuning(double coupling_detuning) = 0;

    //! Counts the shifts that were NaN or beyond ±1e12 Hz. Each gives NaN, and the first an error
    //! in the log. The atoms start again from the next sample.
    virtual std::int64_t invalid_samples() const = 0;
};

} // namespace gr::rydberg
