// SPDX-License-Identifier: GPL-3.0-or-later
// The packet code, against the bytes sent.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/framing/packet_code.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(packets_tests)

BOOST_AUTO_TEST_CASE(a_packet_survives_a_few_errors_and_not_many)
{
    packet_code code(400, true);
    const packet sent{ 7, random_bits(code.capacity(), 3) };
    for (const index spacing : { 40, 3 }) {
        std::vector<float> llrs;
        for (const std::uint8_t bit : code.encode(sent, 1)) {
            llrs.push_back((bit == 0) == (length(llrs) % spacing != 0) ? 4 : -4);
        }
        const auto found = code.decode(llrs.data(), 1);
        BOOST_CHECK_EQUAL(found && found->data == sent.data, spacing == 40);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
