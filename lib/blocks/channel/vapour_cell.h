// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the simulated channel and the analysis of the atoms need beside eit_ladder. Not public.

#include "dsp/atoms/ladder_equation.h"
#include <gnuradio/block.h>
#include <gnuradio/rydberg/api.h>

namespace gr::rydberg {

//! An eit_ladder's means in; the probe's transmission exp(−depth·Im ρ_ge) out, decimated.
class RYDBERG_API probe_transmission : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<probe_transmission>;
    static sptr make(double depth, int decimation);
};

//! The equation that an eit_ladder solves.
RYDBERG_API dsp::ladder_equation equation_of(const dsp::ladder& atoms);

} // namespace gr::rydberg
