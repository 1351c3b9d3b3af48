// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of an imperfect bench, against closed forms and against the LO sample by sample.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/channel/detector.h"
#include "dsp/channel/emitter_paths.h"
#include "dsp/channel/fmlo.h"
#include "dsp/channel/folded_mixer.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(bench_tests)

BOOST_AUTO_TEST_CASE(a_wandering_replica_is_the_mean_of_the_lo_over_a_period)
{
    constexpr index period = 512; // in samples of the LO
    constexpr index per_period = 8;
    constexpr double rate = 2e4;
    for (const sweep form : { sweep::sine, sweep::triangle, sweep::ramp }) {
        const comb lo{ 10 * rate, rate, 0.3, form, { { 0.02, 0.01 } } };
        const lo_faults faults{ { 0.03, 10, 7 }, { 0.05, 0.1 }, 1e-6 };
        fmlo source({ rate * period, lo, 1, 0, faults });
        const std::vector<cfloat> field = first_samples(source, 500 * period);
        // On comb line 3, an emitter's direct replica is at DC, and a period's mean is all of it.
        const auto mixed = [&](cfloat amplitude) {
            folded_mixer atoms(
                { rate * per_period, 16, { 3 * rate }, lo, 1, { 1e9, {}, {} }, {}, faults });
            return run<float, cfloat>(atoms, { std::vector<cfloat>(300, amplitude) })[0];
        };
        const std::vector<float> with = mixed(0.1F);
        const std::vector<float> without = mixed(0);
        for (index p = 100; p < 500; p += 57) {
            cdouble line;
            for (index n = 0; n < period; ++n) {
                line +=
                    cdouble(field[p * period + n]) * phasor(-3.0 * static_cast<double>(n) / period);
            }
            double mean = 0;
            for (index n = p * per_period; n < (p + 1) * per_period; ++n) {
                mean += (with[n] - without[n]) / per_period;
            }
            BOOST_CHECK_SMALL(mean - 0.01 - 0.2 * line.real() / period, 1e-4);
        }
    }
}

BOOST_AUTO_TEST_CASE(wide_noise_has_the_power_of_the_time_that_each_step_spends_in_its_band)
{
    // A triangle is within the band for the share width/(2·deviation) of the time. The second
    // step never reaches it.
    const comb lo{ 1e7, 0, 0.3, sweep::triangle };
    const lo_steps steps{ { 0, -2e7 }, { 1e5, 1.3e5 }, 0.02, 0, true, 1 };
    for (const index interpolation : { 1, 16 }) {
        folded_mixer atoms(
            { 1e6, interpolation, { 3e6 }, lo, 1, { 1e9, {}, {} }, {}, {}, steps, { 2e6 }, 2 });
        const auto out =
            run<float, cfloat>(atoms, { std::vector<cfloat>(40000 / interpolation, 0.1F) })[0];
        BOOST_REQUIRE_EQUAL(out.size(), 40000);
        std::array<double, 2> power{};
        for (index n = 0; n < length(out); ++n) {
            power[n / 20000] += std::pow(out[n] - 1.01, 2) / 20000;
        }
        BOOST_CHECK_CLOSE(power[0], 2 * 0.01 / 2e7 * 0.89e6,
                          6); // over the anti-alias filter's band
        BOOST_CHECK_SMALL(power[1], 1e-10);
    }
}

BOOST_AUTO_TEST_CASE(a_path_drifts_and_all_paths_share_the_phase_noise)
{
    emitter_paths paths({ 1e4, { 1, { 0, 2 } }, { 0, 50 }, 10, { 0, 1 }, 0, 1, 5, 3 });
    const std::vector<cfloat> ones(5000, 1);
    const auto out = run<cfloat, cfloat>(paths, { ones, ones }, 1, 1, 2);
    BOOST_REQUIRE_EQUAL(out[1].size(), ones.size());
    double furthest = 0;
    for (index n = 0; n < length(ones); n += 97) {
        const double time = static_cast<double>(n) / 1e4;
        const cdouble wanted = cdouble(0, 2) * phasor(25 * time * time);
        BOOST_CHECK_SMALL(std::abs(cdouble(out[1][n] / out[0][n]) - wanted), 1e-5);
        furthest = std::max<double>(furthest, std::abs(std::arg(out[0][n])));
    }
    BOOST_CHECK_GT(furthest, 1);
}

BOOST_AUTO_TEST_CASE(a_recorder_with_no_filter_aliases_and_blocks_dc)
{
    std::vector<float> input;
    for (index n = 0; n < 80003; ++n) {
        input.push_back(static_cast<float>(1 + phasor(0.1825 * static_cast<double>(n)).real()));
    }
    detector recorder({ 1e5, 0, 0, 0, 0, 0, 1, { 4, { 1e-3, 100, 2 }, 500, { 50 }, { 0.1 } } });
    const auto out = run<float, float>(recorder, { input })[0];
    BOOST_REQUIRE_EQUAL(out.size(), 20001);
    const auto amplitude = [&](double frequency) {
        cdouble sum;
        for (index n = 10000; n < 20000; ++n) {
            sum += static_cast<double>(out[n]) * phasor(-frequency * static_cast<double>(n) / 1e5);
        }
        return std::abs(sum) / 5000;
    };
    BOOST_CHECK_CLOSE(amplitude(27e3), 1, 0.2); // from 73 kHz
    BOOST_CHECK_CLOSE(amplitude(50), 0.1 * std::sqrt(2.0), 0.2);
    BOOST_CHECK_SMALL(amplitude(0), 1e-3);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
