// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/covariance.h"
#include "dsp/array/sco_periodogram.h"
#include "symbol_sampler.h"
#include <optional>

namespace gr::rydberg::dsp {

/*!
 * Whitens the replicas that a search reads, so that a strong interferer cannot mask a preamble.
 *
 * An SCO shifts the replica at the IF f by sco·f, so the replicas' relative phases drift, and one
 * emitter would fill several dimensions of their covariance. The SCO is the same for all emitters.
 * So it is estimated and removed first, and the search then has only the CFO left to try.
 */
class search_whitener
{
public:
    //! A search reads `samples` at a time.
    search_whitener(const demod_settings& settings, index samples);

    //! Whitens the first `count` replicas around a CFO of `centre` Hz, from the sample `first` on.
    //! Returns the SCO, or nothing if they are nearly independent as they are.
    std::optional<double>
    whiten(const replica_set& replicas, index count, index first, double centre);

    //! What whiten() made, with the SCO and the centre removed.
    const replica_set& whitened() const { return d_whitened; }

private:
    //! The product of two replicas, scaled to a correlation and summed over runs of symbols.
    struct beat {
        double cycles; //!< in a run, for an SCO of 1
        std::vector<cfloat> sums;
    };

    void multiply_pairs(const std::vector<double>& frequencies);
    std::optional<double> coarse_sco();
    double refined(double sco) const;

    double d_sample_rate;
    double d_symbol_rate;
    double d_max_sco;
    symbol_sampler d_matched;
    index d_size;
    index d_count; //!< of symbols
    index d_run;   //!< the symbols in each of a beat's sums
    sco_periodogram d_periodogram;
    replica_rows d_samples;
    replica_rows d_symbols;
    std::vector<beat> d_beats;
    replica_set d_whitened;
};

} // namespace gr::rydberg::dsp
