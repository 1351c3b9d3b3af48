// SPDX-License-Identifier: GPL-3.0-or-later
#include "absorber.h"

#include "dsp/core/checks.h"
#include <boost/math/special_functions/sinc.hpp>

namespace gr::rydberg::dsp {

namespace {

centred_filter checked_filter(const absorber::settings& wanted)
{
    require_non_negative("depth", wanted.depth);
    const auto decimation = static_cast<double>(wanted.decimation);
    require_within("decimation", decimation, 1, 100000);
    return centred_filter(
        [&](double f) { return anti_alias(f) / boost::math::sinc_pi(pi * f / decimation); });
}

} // namespace

absorber::absorber(const settings& wanted)
    : d_depth(static_cast<float>(wanted.depth)), d_filter(checked_filter(wanted), wanted.decimation)
{
}

void absorber::push(const inputs& in, index count)
{
    const auto* coherence = static_cast<const float*>(in[0]);
    d_transmission.resize(count);
    // VOLK's exp rounds the tail of an array otherwise than its body.
    std::transform(coherence, coherence + count, d_transmission.begin(),
                   [&](float value) { return std::exp(-d_depth * value); });
    d_filter.append(d_transmission.data(), count);
}

index absorber::step()
{
    if (finished()) {
        d_filter.finish();
    }
    return d_filter.step();
}

} // namespace gr::rydberg::dsp
