// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include "dsp/array/covariance.h"
#include "dsp/array/sco_search.h"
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
    double d_sample_rate;
    double d_symbol_rate;
    double d_max_sco;
    symbol_sampler d_matched;
    index d_size;
    index d_count; //!< of symbols
    sco_search d_sco_search;
    replica_rows d_samples;
    replica_rows d_symbols;
    replica_set d_whitened;
};

} // namespace gr::rydberg::dsp
