// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/array/covariance.h"
#include "symbol_sampler.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * Makes the replicas that a search reads independent, so that no emitter outweighs another.
 *
 * A clock error turns the replicas against each other, and would spread one emitter over several
 * dimensions. It is the same for all emitters, so it is found first, as the slope under which the
 * replicas are most correlated. The search then has no slope left to try.
 */
class search_whitener
{
public:
    //! A search reads `samples` at a time.
    search_whitener(const demod_settings& settings, index samples);

    //! Returns the slope, or nothing if the first `count` are nearly independent around `centre`
    //! Hz.
    std::optional<double>
    whiten(const replica_set& replicas, index count, index first, double centre);

    //! What whiten() made, with the slope and the centre taken out.
    const replica_set& whitened() const { return d_whitened; }

private:
    //! The product of two replicas, scaled to a correlation and summed over runs of symbols.
    struct beat {
        double cycles; //!< in a run, for a slope of 1
        std::vector<cfloat> sums;
    };

    void multiply_pairs(const std::vector<double>& frequencies);
    std::optional<double> coarse_slope();
    double refined(double slope) const;

    demod_settings d_settings;
    symbol_sampler d_matched;
    index d_size;
    index d_count; //!< of symbols
    index d_run;
    complex_fft d_periodogram;
    replica_rows d_samples;
    replica_rows d_symbols;
    std::vector<beat> d_beats;
    replica_set d_whitened;
};

} // namespace gr::rydberg::dsp
