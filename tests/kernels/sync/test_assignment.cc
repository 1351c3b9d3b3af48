// SPDX-License-Identifier: GPL-3.0-or-later
// The assignment of frames to carriers that share their IFs, against who sent which bits.
#include <boost/test/unit_test.hpp>

#include "../scene.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(assignment_tests)

namespace {

using namespace scene;

frame_candidate candidate(double start, double score)
{
    return { { start, period, 0, 0 }, score, {} };
}

} // namespace

BOOST_AUTO_TEST_CASE(each_frame_goes_to_the_carrier_that_sent_it)
{
    struct layout {
        double delay;     // of the second carrier's frame, in samples
        double amplitude; // of that carrier
    };
    // One after the other; overlapping; preamble on preamble; and that under one 30 dB stronger
    for (const auto& [delay, amplitude] :
         { layout{ frame_samples + 50, 30 }, { 700, 30 }, { 1, 30 }, { 1, 1000 } }) {
        BOOST_TEST_CONTEXT("delay " << delay << ", amplitude " << amplitude)
        {
            const std::vector<bits> sent{ random_bits(payload_bits, 1),
                                          random_bits(payload_bits, 2) };
            record heard(frame_samples + delay + 400);
            heard.add_frame(sent[0], signature(5, 30, 2), { 200, period, 1, 10e-6 });
            heard.add_frame(sent[1], signature(18, amplitude, 2),
                            { 200 + delay, period, 2, 10e-6 });
            demod_settings wanted = settings();
            wanted.frequencies = { ifs, ifs };
            wanted.signatures = { { signature(5) }, { signature(18) } };
            demodulator kernel(wanted);
            const auto frames = heard.demodulate(kernel, 2);
            BOOST_REQUIRE_EQUAL(frames.size(), 2);
            BOOST_CHECK_NE(frames[0].carrier, frames[1].carrier);
            for (const frame& found : frames) {
                BOOST_CHECK(payload_of(found) == sent[found.carrier]);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(an_interferer_with_the_same_preamble_loses_to_the_carrier)
{
    for (const double start : { 200.0, 1600.0 }) {
        record heard(2 * frame_samples);
        heard.add_frame(random_bits(payload_bits, 1), signature(5, 30), { 900, period, 0, 0 });
        heard.add_frame(random_bits(payload_bits, 2), signature(18, 60), { start, period, 0, 0 });
        demod_settings wanted = settings();
        wanted.signatures = { { signature(5) } };
        demodulator kernel(wanted);
        const auto frames = heard.demodulate(kernel);
        BOOST_REQUIRE_EQUAL(frames.size(), 1);
        BOOST_CHECK(payload_of(frames[0]) == random_bits(payload_bits, 1));
    }
}

BOOST_AUTO_TEST_CASE(of_two_detections_of_one_preamble_the_stronger_stays)
{
    carrier_assigner assigner(settings(), 0);
    BOOST_CHECK(assigner.add(candidate(100, 50)));
    BOOST_CHECK(assigner.add(candidate(104, 90)));
    BOOST_CHECK(!assigner.add(candidate(108, 70)));
    BOOST_REQUIRE_EQUAL(assigner.pending().size(), 1);
    BOOST_CHECK_EQUAL(assigner.take_next().sync.start, 104);
}

BOOST_AUTO_TEST_CASE(another_carriers_preamble_yields_only_to_one_inside_its_frame)
{
    frame_candidate foreign = candidate(100, 50);
    foreign.source.origin = frame_origin::other;
    for (const double frames_later : { 0.9, 1.0 }) {
        carrier_assigner assigner(settings(), 0);
        assigner.add(candidate(100 + frames_later * frame_samples, 50));
        BOOST_CHECK_EQUAL(assigner.is_outranked(foreign), frames_later < 1);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
