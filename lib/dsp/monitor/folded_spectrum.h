// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter/transform_cache.h"
#include "snapshot.h"
#include "step_report.h"
#include <algorithm>

namespace gr::rydberg::dsp {

/*!
 * A step's spectrum, folded about the comb's lines: a snapshot of the replicas at each residue.
 *
 * The residue runs from 0 to half the rate, and a margin further to each side. So an emitter that
 * lies across one of those ends is seen whole, beside its mirror image. The comb's lines and
 * their aliases are taken out.
 */
struct folded_spectrum {
    //! The floor of a value that must not count, such as one among the hum.
    static constexpr float unusable = 1e10F;

    //! A value is quiet if its noise was raised by less than this factor.
    static constexpr float raised_noise = 1.5F;

    //! What has been taken out of a bin along a beam. `clean` is one emitter that lasts the step.
    enum class null_kind : char { none, clean, other };

    std::vector<snapshot> bins;
    lanes::vector floor; //!< each value's variance on noise
    lanes::vector noise; //!< that, and what the emitters found so far may have left there
    std::vector<null_kind> nulls;
    index replicas;
    index zero;       //!< the bin of the residue 0
    double half_rate; //!< in bins
    double bin;       //!< in Hz
    double to_power;  //!< from a sum of |value|² to the square of a coefficient
    double filled;    //!< the share of the transform's span of time that the step fills
    double taper;     //!< the share of it that each of the window's edges takes

    bin_range all() const { return { 0, length(bins) }; }
    bin_range unmirrored() const { return { zero, zero + ceil_index(half_rate) }; }

    //! 1 for each value that is usable and quiet, and otherwise 0.
    RYDBERG_LANES floats8 is_quiet(index i) const
    {
        const floats8 limits = lanes::min(raised_noise * floor[i], floats8{} + unusable);
        return noise[i] < limits ? floats8{} + 1 : floats8{};
    }

    //! The residues, in bins, of the comb's lines and of their strongest aliases.
    std::vector<double> comb_residues;

    //! The mean square of the window. That of each edge sums to 13/35 of its length.
    double window_energy() const { return filled - 44.0 / 35 * taper; }

    //! The window, at a time given as a share of that span.
    double window(double time) const
    {
        const double inside = std::clamp(std::min(time, filled - time) / taper, 0.0, 1.0);
        return inside * inside * (3 - 2 * inside);
    }
};

//! Makes a folded_spectrum of each step, and follows the recorder's clock from one to the next.
class spectrum_folder
{
public:
    explicit spectrum_folder(step_settings settings) : d_settings(std::move(settings)) {}

    folded_spectrum& fold(const float* samples, index count, double rate);

    double clock_error() const { return d_clock_error; }

private:
    const cfloat* transform(const float* samples, index count, index size);
    void extract(const cfloat* spectrum, index size, double rate);
    void follow_clock(double rate);
    void remove_comb_lines();
    void gather(const std::vector<float>& floor, double rate, index hum);

    step_settings d_settings;
    transform_cache<real_fft> d_whole;
    transform_cache<complex_fft> d_forward;
    transform_cache<complex_ifft> d_inverse;
    std::vector<volk::vector<cfloat>> d_replicas; //!< in time, with the residue 0 at DC
    double d_clock_error = 0;
    double d_clock_weight = 0;
    folded_spectrum d_made{};
};

} // namespace gr::rydberg::dsp
