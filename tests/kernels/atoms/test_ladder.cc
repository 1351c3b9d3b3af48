// SPDX-License-Identifier: GPL-3.0-or-later
// The master equation, against the steady state of a two-level atom.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/atoms/absorber.h"
#include "dsp/atoms/ladder_solver.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(ladder_tests)

BOOST_AUTO_TEST_CASE(far_from_its_rydberg_level_the_ladder_is_a_two_level_atom)
{
    const ladder atoms{ 5e6, 1e6, 0, 0, 6e6, 1e4, 0, 1, 300, 85, 780e-9, 480e-9 };
    ladder_solver solver({ 1e6, atoms, true });
    const auto absorption = run<float, float>(solver, { std::vector<float>(300, 5e8F) });
    const double wanted = 5.0 * 6 / (6 * 6 + 2 * 5 * 5);
    BOOST_CHECK_CLOSE(std::abs(absorption[0].back()), wanted, 0.5);
    absorber cell({ 2, 3 });
    const float transmission = run<float, float>(cell, absorption)[0].back();
    BOOST_CHECK_CLOSE(transmission, std::exp(-2 * absorption[0].back()), 0.1);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
