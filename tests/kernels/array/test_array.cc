// SPDX-License-Identifier: GPL-3.0-or-later
// The steering-vector classifier and the SCO search, against closed forms.
#include <boost/test/unit_test.hpp>

#include "../scene.h"
#include "dsp/array/sco_search.h"
#include "dsp/array/steering_classifier.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(array_tests)

namespace {

using scene::gains;
using scene::ifs;
using scene::signature;

//! Classifies a preamble with these gains and no noise.
classification classify(const steering_classifier& classifier, const gains& seen, double cfo = 0)
{
    constexpr index symbols = 256;
    replica_rows rows;
    for (const cfloat gain : seen) {
        rows.emplace_back(symbols, gain);
    }
    array_model model;
    model.begin(length(seen));
    const soft_symbols ones{ volk::vector<cfloat>(symbols, 1), volk::vector<float>(symbols, 1) };
    model.estimate(rows, ones, { 0, symbols }, false);
    return classifier.classify(model, symbols, cfo);
}

} // namespace

BOOST_AUTO_TEST_CASE(the_mismatch_is_the_squared_sine_of_the_angle_to_the_steering_vector)
{
    const steering_classifier classifier({ ifs }, { { { 1, 1, 0, 0, 0, 0 } } }, 0, 6, 10);
    // cos² = |aᴴg|²/(|a|²·|g|²) = 4/(2·3), whatever the phases
    const auto found = classify(classifier, { 1, { 0, 1 }, -1, 0, 0, 0 });
    BOOST_CHECK_CLOSE(found.mismatch, 1.0 / 3, 2);
    BOOST_CHECK(!found.shared);
}

BOOST_AUTO_TEST_CASE(two_carriers_are_told_apart_at_any_phase_of_the_fmlo)
{
    const steering_classifier classifier({ ifs, ifs }, { { signature(5) }, { signature(18) } }, 0,
                                         6, 10);
    for (const double phase : { 0.0, 1.0, 4.4 }) {
        const gains own = signature(5, 3, phase);
        const gains other = signature(18, 2, phase);
        BOOST_CHECK(classify(classifier, own).origin == frame_origin::own);
        BOOST_CHECK_SMALL(classify(classifier, own).mismatch, 2e-3);
        BOOST_CHECK(classify(classifier, other).origin == frame_origin::other);

        gains both(own.size());
        std::transform(own.begin(), own.end(), other.begin(), both.begin(), std::plus<>());
        const classification found = classify(classifier, both);
        BOOST_REQUIRE(found.origin == frame_origin::mixed);
        const cvector wanted = Eigen::VectorXcf::Map(other.data(), 6).cast<cdouble>();
        BOOST_CHECK_SMALL((found.others.col(0) - wanted).norm() / wanted.norm(), 0.1);
    }
}

BOOST_AUTO_TEST_CASE(a_carrier_is_a_rival_only_within_its_range_of_cfo)
{
    std::vector<double> above = ifs;
    for (double& frequency : above) {
        frequency += 15;
    }
    const steering_classifier classifier({ ifs, above }, { { signature(5) }, { signature(18) } }, 0,
                                         6, 10);
    BOOST_CHECK(classify(classifier, signature(18), 6).origin == frame_origin::other);
    BOOST_CHECK(classify(classifier, signature(18), 4).origin == frame_origin::own);
}

BOOST_AUTO_TEST_CASE(the_sco_is_found_whatever_the_modulation)
{
    constexpr index count = 1000;
    constexpr double interval = 1e-3;
    for (const double sco : { -27.3e-6, 0.4e-6, 11e-6 }) {
        replica_rows rows(ifs.size());
        for (index m = 0; m < length(ifs); ++m) {
            for (index n = 0; n < count; ++n) {
                const auto t = static_cast<double>(n);
                rows[m].emplace_back(std::cos(t) *
                                     phasor(0.013 * t * t + sco * ifs[m] * t * interval));
            }
        }
        sco_search search;
        const sco_search::peak found = search.search(rows, ifs, count, interval, 30e-6);
        BOOST_CHECK_CLOSE(found.correlation, 15, 15); // each of the pairs is fully correlated
        BOOST_CHECK_SMALL(search.refined(found.sco) - sco, 1e-8);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
