// SPDX-License-Identifier: GPL-3.0-or-later
// Kernels in the chains that the blocks make of them, against closed forms and the bits sent.
#include <boost/test/unit_test.hpp>

#include "dsp/array/combiner.h"
#include "dsp/array/replica_tracker.h"
#include "dsp/atoms/absorber.h"
#include "dsp/atoms/ladder_solver.h"
#include "dsp/channel/carrier_mixer.h"
#include "dsp/channel/detector.h"
#include "dsp/channel/fmlo.h"
#include "dsp/channel/folded_mixer.h"
#include "dsp/channel/stark_mixer.h"
#include "dsp/framing/modulator.h"
#include "dsp/framing/packet_code.h"
#include "dsp/sync/demodulator.h"
#include "streams.h"
#include <limits>

namespace gr::rydberg::dsp {

namespace {

constexpr double sample_rate = 2e5;
const comb lo{ 2e5, 2e4, 0.3 };
constexpr double offset = 63e3;
const std::vector<double> ifs{ 3e3, -17e3, 23e3, -37e3, 43e3 };

bytes random_bits(index count, unsigned seed)
{
    std::mt19937 random(seed);
    bytes bits(count);
    std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
    return bits;
}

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

//! Each replica of the carrier at `offset`, with a stranger of some amplitude on the same IFs.
std::vector<cfloat> replicas(const bytes& bits, double stranger, bool with_nan)
{
    folded_mixer atoms(
        { sample_rate, 50, { offset, offset - 1e5 }, lo, 1, { 3e4, {}, {} }, { { 0.01 }, 2e5 } });
    const auto clean = run<float, cfloat>(
        atoms, { baseband(bits, 1e-3, 40), baseband(random_bits(length(bits), 9), stranger, 170) });
    detector recorder({ sample_rate, 5e-4, 2e3, 9e4, 2, 16, 1 });
    auto record = run<float, float>(recorder, clean);
    if (with_nan) {
        record[0][5] = std::numeric_limits<float>::quiet_NaN();
    }
    channeliser bank({ sample_rate, { ifs }, 50, 1400, 0 });
    return run<cfloat, float>(bank, record, 1, length(ifs))[0];
}

//! The level |c| of a term 2·Re{c·exp(j2πft)}, over the second 10 ms.
double level(const std::vector<float>& samples, double frequency)
{
    cdouble sum;
    for (index n = 2000; n < 4000; ++n) {
        sum += static_cast<double>(samples[n]) *
               turn(-frequency * static_cast<double>(n) / sample_rate);
    }
    return std::abs(sum) / 2000;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_link_carries_its_bits_with_and_without_a_stranger)
{
    const bytes bits = random_bits(2400, 1);
    for (const double stranger : { 0.0, 3e-3 }) {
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
                            stranger > 0 ? 0.0 : 100.0,
                            stranger > 0 ? 0.0 : 5.0,
                            signatures });
        const std::vector<cfloat> rows = replicas(bits, stranger, true);
        demod.push({ rows.data() }, length(rows) / length(ifs));
        demod.finish();
        bytes received;
        while (const index count = demod.step()) {
            const combiner mrc(demod.current().snr, weighting::sum, 0);
            for (index i = 0; i < count; ++i) {
                const cfloat symbol = mrc.symbol(&demod.current().symbols[i * length(ifs)]);
                received.push_back(mrc.llr(symbol) < 0 ? 1 : 0);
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

BOOST_AUTO_TEST_CASE(the_wideband_mixer_gives_the_bessel_functions)
{
    for (const index decimation : { 5, 36 }) {
        const double rf_rate = sample_rate * static_cast<double>(decimation);
        carrier_mixer upconverter({ rf_rate, static_cast<double>(10 * decimation), { offset } });
        const auto rf = run<cfloat, cfloat>(upconverter, { std::vector<cfloat>(600, 0.01F) })[0];
        fmlo source({ rf_rate, lo, 1, 0 });
        std::vector<cfloat> comb;
        while (comb.size() < rf.size()) {
            const index count = source.step();
            const auto* made = static_cast<const cfloat*>(source.output(0));
            comb.insert(comb.end(), made, made + count);
        }
        comb.resize(rf.size());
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

} // namespace gr::rydberg::dsp
