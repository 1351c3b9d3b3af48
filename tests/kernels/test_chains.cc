// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels in the chains that the blocks make of them, against the bits sent.
#include <boost/test/unit_test.hpp>

#include "dsp/array/combiner.h"
#include "dsp/array/replica_tracker.h"
#include "dsp/channel/detector.h"
#include "dsp/channel/folded_mixer.h"
#include "dsp/framing/modulator.h"
#include "dsp/framing/packet_code.h"
#include "dsp/sync/demodulator.h"
#include "streams.h"
#include <limits>

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(chains_tests)

namespace {

constexpr double sample_rate = 2e5;
const comb lo{ 2e5, 2e4, 0.3 };
constexpr double offset = 63e3;
const std::vector<double> ifs{ 3e3, -17e3, 23e3, -37e3, 43e3 };

frame_format format()
{
    const bytes preamble = random_bits(128, 0);
    return { 1000, { preamble.begin(), preamble.end() }, 400, 0.35 };
}

std::vector<cfloat> baseband(const bytes& bits, double amplitude, double delay_bits)
{
    modulator kernel({ sample_rate / 50, format(), amplitude, 0, delay_bits, 200 - delay_bits });
    return run<cfloat, std::uint8_t>(kernel, { bits })[0];
}

//! Each replica of the carrier at `offset`, with an interferer of some amplitude on the same IFs.
std::vector<cfloat> replicas(const bytes& bits, double interferer, bool with_nan)
{
    folded_mixer atoms(
        { sample_rate, 50, { offset, offset - 1e5 }, lo, 1, { 3e4, {}, {} }, { { 0.01 }, 2e5 } });
    const auto clean =
        run<float, cfloat>(atoms, { baseband(bits, 1e-3, 40),
                                    baseband(random_bits(length(bits), 9), interferer, 170) });
    detector recorder({ sample_rate, 5e-4, 2e3, 9e4, 2, 16, 1 });
    auto record = run<float, float>(recorder, clean);
    if (with_nan) {
        record[0][5] = std::numeric_limits<float>::quiet_NaN();
    }
    channeliser bank({ sample_rate, { ifs }, 50, 1400, 0 });
    return run<cfloat, float>(bank, record, 1, length(ifs))[0];
}

} // namespace

BOOST_AUTO_TEST_CASE(a_link_carries_its_bits_with_and_without_an_interferer)
{
    const bytes bits = random_bits(2400, 1);
    for (const double interferer : { 0.0, 3e-3 }) {
        signature_table signatures(1, std::vector<std::vector<cfloat>>(1));
        for (const double f : ifs) {
            const double line = (offset - f) / lo.rate;
            signatures[0][0].emplace_back(std::cyl_bessel_j(line, lo.beta()) * one_pole(f, 3e4) *
                                          one_pole(f, 9e4));
        }
        demodulator demod({ sample_rate / 50,
                            { ifs },
                            format(),
                            10,
                            30e-6,
                            1e-7,
                            0,
                            true,
                            interferer > 0 ? 0.0 : 100.0,
                            interferer > 0 ? 0.0 : 5.0,
                            signatures });
        const std::vector<cfloat> rows = replicas(bits, interferer, true);
        demod.push({ rows.data() }, length(rows) / length(ifs));
        demod.finish();
        bytes received;
        while (const index count = demod.step()) {
            std::vector<float> amplitudes = demod.current().snr;
            for (float& snr : amplitudes) {
                snr = std::sqrt(snr);
            }
            combiner mrc(weighting::sum, length(amplitudes), 0);
            mrc.set_amplitudes(amplitudes.data());
            for (index i = 0; i < count; ++i) {
                const cfloat symbol = mrc.symbol(&demod.current().symbols[i * length(ifs)]);
                received.push_back(symbol.real() < 0 ? 1 : 0);
            }
        }
        BOOST_CHECK_EQUAL(received.size(), bits.size());
        BOOST_CHECK(received == bits);
    }
}

BOOST_AUTO_TEST_CASE(the_blind_combiner_finds_the_signal)
{
    replica_tracker tracker({ sample_rate / 50, ifs, 0.5, 30e-6 });
    const bytes bits = random_bits(1200, 2);
    const auto heard = run<cfloat, cfloat>(tracker, { replicas(bits, 0, false) }, length(ifs))[0];
    const std::vector<cfloat> sent = baseband(bits, 1, 40);
    const double match = std::norm(inner(&heard[2000], &sent[2000], 3000)) /
                         inner(&heard[2000], &heard[2000], 3000).real() /
                         inner(&sent[2000], &sent[2000], 3000).real();
    BOOST_CHECK_GT(match, 0.9);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
