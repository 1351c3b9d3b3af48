// SPDX-License-Identifier: GPL-3.0-or-later
// The search for preambles, against where they were put and against the statistics of noise.
#include <boost/test/unit_test.hpp>

#include "../scene.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(frame_search_tests)

namespace {

using namespace scene;

//! The peaks of one scan from the record's start.
std::vector<frame_sync> scan(const record& heard, bool interference_rejection = true)
{
    demod_settings wanted = settings();
    wanted.interference_rejection = interference_rejection;
    preamble_search search(wanted);
    const auto grid = search.plan(ifs);
    const cfar_thresholds limits(wanted.format, wanted.false_alarm_rate, length(ifs), grid.size());
    return search.scan(heard.replicas(), grid, { 0, wanted.max_offset }, 0, limits.coarse);
}

} // namespace

BOOST_AUTO_TEST_CASE(a_weak_preamble_is_found_to_a_step_in_time_cfo_and_sco)
{
    for (const frame_sync& sent :
         { frame_sync{ 301.3, period, 8, -35e-6 }, { 77, period, -9, 30e-6 } }) {
        record heard(2 * frame_samples);
        heard.add_frame(random_bits(payload_bits, 1), even_gains(0.5), sent);
        const auto peaks = scan(heard);
        BOOST_REQUIRE_EQUAL(peaks.size(), 1);
        BOOST_CHECK_SMALL(peaks[0].start - sent.start, period / 2);
        BOOST_CHECK_SMALL(peaks[0].cfo - sent.cfo, resolution / 2);
        BOOST_CHECK_SMALL((peaks[0].sco - sent.sco) * ifs.back(), resolution / 2);
    }
}

BOOST_AUTO_TEST_CASE(the_level_of_the_record_changes_no_decision)
{
    for (const float scale : { 1e-5F, 1e5F }) {
        record noise(2 * frame_samples);
        record signal = noise;
        signal.add_frame({}, even_gains(0.5), { 300, period, 0, 0 });
        for (index n = 0; n < length(noise.rows); ++n) {
            noise.rows[n] *= scale;
            signal.rows[n] *= scale;
        }
        BOOST_CHECK_EQUAL(scan(noise).size(), 0);
        BOOST_CHECK_EQUAL(scan(signal).size(), 1);
    }
}

BOOST_AUTO_TEST_CASE(whitening_uncovers_a_preamble_under_an_interferer)
{
    constexpr double sco = 23e-6;
    record heard(2 * frame_samples);
    heard.add_frame(random_bits(payload_bits, 1), even_gains(1), { 300, period, 0, sco });
    heard.add_symbols(random_bits(1100, 2), signature(10, 1000), { -41, period, 3, sco });
    for (const frame_sync& peak : scan(heard, false)) { // only the interferer's data shows
        BOOST_CHECK_GT(std::abs(peak.start - 300), period);
    }
    const auto peaks = scan(heard);
    BOOST_REQUIRE_EQUAL(peaks.size(), 1);
    BOOST_CHECK_SMALL(peaks[0].start - 300, period / 2);
    BOOST_CHECK_CLOSE(peaks[0].sco, sco, 1);
}

// The CFAR thresholds rest on this: Gamma(N) has the mean N and the variance N.
BOOST_AUTO_TEST_CASE(on_noise_the_score_has_a_gamma_distribution)
{
    constexpr int trials = 400;
    constexpr double spacing = 12 * period;
    const replica_set noise = record(trials * spacing + frame_samples).replicas();
    frame_fit fit(settings());
    double mean = 0;
    double square = 0;
    for (int trial = 1; trial <= trials; ++trial) {
        const double score = fit.match_preamble(noise, { trial * spacing, period, 0, 0 },
                                                frame_fit::guess_kind::exact)
                                 .score;
        mean += score / trials;
        square += score * score / trials;
    }
    // Each within four standard errors
    const auto n = static_cast<double>(ifs.size());
    BOOST_CHECK_SMALL(mean - n, 4 * std::sqrt(n / trials));
    BOOST_CHECK_SMALL(square - mean * mean - n, 4 * std::sqrt((2 * n * n + 6 * n) / trials));
}

BOOST_AUTO_TEST_CASE(noise_gives_frames_at_no_more_than_the_false_alarm_rate)
{
    constexpr double seconds = 6;
    demod_settings wanted = settings();
    wanted.false_alarm_rate = 0.5;
    demodulator kernel(wanted);
    const auto frames = record(seconds * sample_rate).demodulate(kernel);
    BOOST_CHECK_LE(static_cast<double>(frames.size()), seconds * wanted.false_alarm_rate);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
