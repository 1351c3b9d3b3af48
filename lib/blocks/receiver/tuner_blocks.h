// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rydberg/blind_combiner.h>

// The inner part of the hierarchical tuner. It is not public.
namespace gr::rydberg {

//! What the setup says of the emitter at one offset.
struct tuning {
    std::vector<double> frequencies;
    std::vector<std::vector<std::complex<double>>> plane; //!< two signatures that span it, or none
    double scale;                                         //!< of the output
    double radio_frequency;
};

//! A blind_combiner that knows which emitter is wanted, and retunes in step with its replica_bank.
class RYDBERG_API tuned_combiner : virtual public blind_combiner
{
public:
    using sptr = std::shared_ptr<tuned_combiner>;

    static sptr
    make(double sample_rate, const tuning& first, double averaging, double max_clock_error);

    //! Call it before the bank's set_frequencies(). The tuning holds from the sample that the bank
    //! then tags, and that sample of the output gets the tag `rx_freq`.
    virtual void expect(const tuning& next) = 0;

    //! How many samples were combined beside another emitter that was not nulled.
    virtual std::int64_t samples_with_others() const = 0;
};

} // namespace gr::rydberg
