// SPDX-License-Identifier: GPL-3.0-or-later
// The timing and frequency of frames, against those sent and the Cramér-Rao bound.
#include <boost/test/unit_test.hpp>

#include "../scene.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(frame_sync_tests)

namespace {

using namespace scene;

std::vector<frame> expect_frames(const record& heard, const std::vector<double>& starts)
{
    demodulator kernel(settings());
    std::vector<frame> frames = heard.demodulate(kernel);
    BOOST_REQUIRE_EQUAL(frames.size(), starts.size());
    for (std::size_t k = 0; k < starts.size(); ++k) {
        BOOST_CHECK_SMALL(frames[k].sync.start - starts[k], period / 4);
    }
    return frames;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_fit_of_a_frame_comes_near_the_cramer_rao_bound)
{
    const frame_sync sent{ 200.4, period * (1 + 8e-5), 6.3, -21e-6 };
    const gains gain = even_gains(1.5);
    record heard(frame_samples + 400);
    heard.add_frame(random_bits(payload_bits, 1), gain, sent);
    const frame found =
        frame_fit(settings()).demodulate(heard.replicas(), { 201, period, 5, -17e-6 }, {}, false);

    // A tone of total Es/N0 = E over a time T has var(2πf) >= 6/(E·T²).
    const double energy = 6 * 1.5 * 1.5 * (preamble_bits + payload_bits);
    const double bound = std::sqrt(6 / energy) / (two_pi * frame_samples / sample_rate);
    constexpr double mean_if = -25e3;
    const double rms_if = rate * std::sqrt(35.0 / 12); // of six, evenly spaced
    BOOST_CHECK_SMALL(found.sync.shift(mean_if) - sent.shift(mean_if), 4 * bound);
    BOOST_CHECK_SMALL(found.sync.sco - sent.sco, 4 * bound / rms_if);
    for (const index symbol : { index{ 0 }, preamble_bits + payload_bits }) {
        BOOST_CHECK_SMALL(found.sync.position(symbol) - sent.position(symbol), 0.05 * period);
    }
    for (index m = 0; m < length(ifs); ++m) {
        BOOST_CHECK_SMALL(std::abs(found.gains[m] - gain[m]), 0.2F);
        BOOST_CHECK_CLOSE(found.noise[m], 1, 20);
    }
}

BOOST_AUTO_TEST_CASE(the_flywheel_locks_on_two_equal_intervals_of_clean_frames)
{
    const auto after = [](const std::vector<double>& starts, bool clean = true) {
        sync_flywheel flywheel;
        for (const double start : starts) {
            flywheel.note({ start, period, 3, 0, 2 }, 100, clean);
        }
        return flywheel.predict(500, sample_rate);
    };
    const auto next = after({ 100, 2100, 4100 });
    BOOST_REQUIRE(next);
    BOOST_CHECK_EQUAL(next->start, 6100);
    BOOST_CHECK_EQUAL(next->cfo, 4); // half a second at 2 Hz/s
    BOOST_CHECK(!after({ 100, 2100 }));
    BOOST_CHECK(!after({ 100, 2100, 4110 }));
    BOOST_CHECK(!after({ 100, 2100, 4100 }, false));
    BOOST_CHECK(!after({ 100, 4100, 8100 })); // a frame would fit in each gap
}

BOOST_AUTO_TEST_CASE(a_preamble_narrows_the_search_for_the_cfo_until_the_next_is_overdue)
{
    demod_settings wanted = settings();
    wanted.max_common_offset = 500;
    cfo_tracker tracker(wanted);
    BOOST_CHECK_EQUAL(tracker.to_search(0, 1000).half_width, 510);
    tracker.note({ 0, period, -200, 0 });
    BOOST_CHECK_EQUAL(tracker.to_search(1000, 2000).centre, -200);
    BOOST_CHECK_EQUAL(tracker.to_search(1000, 2000).half_width, 20 + resolution);
    BOOST_CHECK_EQUAL(tracker.to_search(3000, 4000).half_width, 510);
}

BOOST_AUTO_TEST_CASE(frames_are_followed_through_a_loss_of_lock)
{
    // Four in a row lock the flywheel, and the fifth comes late.
    const std::vector<double> starts{ 100, 100 + frame_samples, 100 + 2 * frame_samples,
                                      100 + 3 * frame_samples, 333.3 + 4 * frame_samples };
    record heard(starts.back() + frame_samples + 100);
    for (unsigned k = 0; k < starts.size(); ++k) {
        heard.add_frame(random_bits(payload_bits, k + 1), even_gains(2),
                        { starts[k], period, -7, 15e-6 });
    }
    const auto frames = expect_frames(heard, starts);
    for (unsigned k = 0; k < frames.size(); ++k) {
        BOOST_CHECK(payload_of(frames[k]) == random_bits(payload_bits, k + 1));
    }
}

BOOST_AUTO_TEST_CASE(a_payload_that_holds_the_preamble_starts_no_frame)
{
    bits payload = random_bits(payload_bits, 1);
    std::copy(preamble.begin(), preamble.end(), payload.begin() + 100);
    record heard(3 * frame_samples);
    heard.add_frame(payload, even_gains(2), { 100, period, 0, 0 });
    expect_frames(heard, { 100 });
    heard.add_frame(random_bits(payload_bits, 2), even_gains(2),
                    { 100 + frame_samples, period, 0, 0 });
    expect_frames(heard, { 100, 100 + frame_samples });
}

BOOST_AUTO_TEST_CASE(after_lost_samples_a_frame_starts_inside_the_last)
{
    const double second = 100 + period * (preamble_bits + 200);
    record heard(2 * frame_samples);
    heard.add_frame(random_bits(200, 1), even_gains(2), { 100, period, 0, 0 });
    heard.add_frame(random_bits(payload_bits, 2), even_gains(2), { second, period, 0, 0 });
    BOOST_CHECK(payload_of(expect_frames(heard, { 100, second })[1]) ==
                random_bits(payload_bits, 2));
}

BOOST_AUTO_TEST_CASE(a_frame_that_the_stream_cuts_short_is_counted_and_left_out)
{
    record heard(frame_samples);
    heard.add_frame(random_bits(payload_bits, 1), even_gains(2), { 100, period, 0, 0 });
    demodulator kernel(settings());
    BOOST_CHECK(heard.demodulate(kernel).empty());
    BOOST_CHECK_EQUAL(kernel.cut_frames(), 1);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
