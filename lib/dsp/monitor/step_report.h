// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <array>
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * An emitter at the residue r has replicas at the signed IFs r + k·rate. They are kept in the order
 * of their size, k = 0, −1, 1, −2, ..., so replica z lies from z to z + 1 times half the rate.
 */
constexpr index most_monitored = 7;

inline double line_of_replica(index z)
{
    const index line = z % 2 == 0 ? z / 2 : -(z + 1) / 2;
    return static_cast<double>(line);
}

//! What the monitor's kernels know of the setup. Frequencies are in Hz, and times in s.
struct step_settings {
    double sample_rate;
    double recorder_rate;      //!< the sample rate before any decimation, about which IFs alias
    std::vector<double> rates; //!< of the FMLO's steps
    double dwell;
    double settling;
    double bandwidth;          //!< beyond which the response falls at least as one pole does
    std::vector<double> gains; //!< the response's power at each replica, roughly

    index replicas() const { return length(gains); }
};

// python/rydberg/monitoring/reports.py has the same two layouts.

//! One emitter's replicas in one step. A line 2·Re{c·exp(jωt)} has the coefficient c.
struct replica_set_report {
    double residue;
    double uncertainty; //!< of the residue
    double width;
    double start; //!< when it was on, within the step's clean part
    double stop;
    double snr;
    double is_blended;                          //!< whether another emitter bends its signature
    std::array<cdouble, most_monitored> values; //!< the rms coefficients, but for a common phase
    std::array<double, most_monitored> variances;
};

//! All that the monitor keeps of one step.
struct step_report {
    static constexpr index most_sets = 48;
    static constexpr index subbands = 4;
    template <class T>
    using by_pair = std::array<std::array<T, most_monitored>, most_monitored>;

    //! These stand in for a setting's number.
    static constexpr double unusable = -1;
    static constexpr double stream_end = -2;

    double setting;
    double is_shown; //!< whether the signal showed the setting, or only the cycle implies it
    double begin;
    double clean_begin;
    double clean_end;
    double end;
    double clock_error; //!< the rate in the recorder's clock over the stated one, less 1
    double is_overloaded;
    double count;                             //!< of the sets
    std::array<double, most_monitored> noise; //!< the variance of a steady line's coefficient
    std::array<double, 4> comb_residues;      //!< where comb lines or their aliases are, or −1
    double clipped; //!< the share of its first samples that have the highest or the lowest value

    //! The covariance of the replicas between the sets, as power for each Hz of residue, in equal
    //! parts of the residue's range. Each value is from so many independent samples. The lower
    //! triangles are 0.
    std::array<by_pair<cdouble>, subbands> covariance;
    std::array<by_pair<double>, subbands> samples;
    std::array<replica_set_report, most_sets> sets;
    std::array<double, 95> padding; //!< to whole pages, which GNU Radio's buffers need
};

static_assert(sizeof(step_report) % 4096 == 0);

} // namespace gr::rydberg::dsp
