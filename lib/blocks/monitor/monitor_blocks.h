// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>

// The inner part of the hierarchical monitor. It is not public.
namespace gr::rydberg {

//! Takes the IF under a stepping FMLO, and gives a dsp::step_report for each step.
class RYDBERG_API step_reducer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<step_reducer>;

    //! The arguments are those of dsp::step_settings.
    static sptr make(double sample_rate,
                     double recorder_rate,
                     const std::vector<double>& rates,
                     double dwell,
                     double settling,
                     double bandwidth,
                     const std::vector<double>& gains);
};

} // namespace gr::rydberg
