// SPDX-License-Identifier: GPL-3.0-or-later
// The wideband simulator, against the Bessel functions of the signal model.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/channel/carrier_mixer.h"
#include "dsp/channel/fmlo.h"
#include "dsp/channel/stark_mixer.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(wideband_tests)

namespace {

constexpr double sample_rate = 2e5;
const comb lo{ 2e5, 2e4, 0.3 };
constexpr double offset = 63e3;
const std::vector<double> ifs{ 3e3, -17e3, 23e3, -37e3, 43e3 };

//! The level |c| of a term 2·Re{c·exp(j2πft)}, over the second 10 ms.
double level(const std::vector<float>& samples, double frequency)
{
    cdouble sum;
    for (index n = 2000; n < 4000; ++n) {
        sum += static_cast<double>(samples[n]) *
               phasor(-frequency * static_cast<double>(n) / sample_rate);
    }
    return std::abs(sum) / 2000;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_wideband_mixer_gives_the_bessel_functions)
{
    for (const index decimation : { 5, 36 }) {
        const double rf_rate = sample_rate * static_cast<double>(decimation);
        carrier_mixer upconverter({ rf_rate, static_cast<double>(10 * decimation), { offset } });
        const auto rf = run<cfloat, cfloat>(upconverter, { std::vector<cfloat>(600, 0.01F) })[0];
        fmlo source({ rf_rate, lo, 1, 0 });
        const std::vector<cfloat> comb = first_samples(source, length(rf));
        // The second time, with terms too small to matter, it takes its longer way.
        const bool plain = decimation == 5;
        stark_mixer mixer({ rf_rate,
                            decimation,
                            plain ? std::vector{ 1.0 } : std::vector{ 1.0, 1e-6 },
                            { 3e4, {}, {} },
                            { plain ? std::vector<double>{} : std::vector{ 1e-6 }, 2e5 } });
        const auto out = run<float, cfloat>(mixer, { comb, rf })[0];
        for (const double f : ifs) {
            const double gain = std::cyl_bessel_j((offset - f) / lo.rate, lo.beta());
            BOOST_CHECK_CLOSE(level(out, f), 0.01 * std::abs(gain * one_pole(f, 3e4)), 0.5);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
