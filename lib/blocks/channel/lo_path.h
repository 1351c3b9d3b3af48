// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bench_blocks.h"
#include "dsp/channel/lo_faults.h"
#include "dsp/channel/lo_steps.h"

namespace gr::rydberg {

//! Both simulators take their faults from here, so one seed gives them one wander.
inline dsp::lo_faults faults_of(const lo_path& path)
{
    const std::uint64_t seed = dsp::derived_seed(path.seed, dsp::random_stream::wander);
    return { { path.wander, path.wander_width, seed }, path.echo, path.echo_delay };
}

inline dsp::lo_steps steps_of(const lo_path& path,
                              const std::vector<double>& offsets,
                              const std::vector<double>& rates,
                              double dwell)
{
    const std::uint64_t seed = dsp::derived_seed(path.seed, dsp::random_stream::steps);
    return { offsets, rates, dwell, path.dwell_error, path.random_phase, seed };
}

} // namespace gr::rydberg
