// SPDX-License-Identifier: GPL-3.0-or-later
// The vector loops, phases and queues, against brute force in double precision.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/core/exact_phase.h"
#include "dsp/core/sample_queue.h"
#include <numeric>

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(numerics_tests)

BOOST_AUTO_TEST_CASE(dot_is_the_same_at_any_alignment)
{
    for (index count = 0; count < 40; ++count) {
        const std::vector<float> values = uniform_noise(3 * count);
        std::vector<cfloat> samples(count);
        cdouble wanted;
        for (index n = 0; n < count; ++n) {
            samples[n] = { values[count + n], values[2 * count + n] };
            wanted += cdouble(samples[n]) * static_cast<double>(values[n]);
        }
        const cfloat first = dot(samples.data(), values.data(), count);
        BOOST_CHECK_SMALL(std::abs(cdouble(first) - wanted), 1e-5);
        for (index shift = 1; shift < 4; ++shift) {
            samples.insert(samples.begin(), cfloat());
            BOOST_CHECK_EQUAL(dot(samples.data() + shift, values.data(), count), first);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_vector_loops_are_their_sums_at_any_length)
{
    for (const index count : { 1, 3, 8, 31, 32, 77, 100'000 }) {
        const std::vector<float> values = uniform_noise(4 * count + 16);
        volk::vector<cfloat> a(count);
        volk::vector<cfloat> b(count);
        cdouble product;
        for (index n = 0; n < count; ++n) {
            a[n] = { values[4 * n], values[4 * n + 1] };
            b[n] = { values[4 * n + 2], values[4 * n + 3] };
            product += cdouble(a[n]) * std::conj(cdouble(b[n]));
        }
        const double slack = 1e-5 * std::sqrt(count);
        BOOST_CHECK_SMALL(std::abs(cdouble(inner(a.data(), b.data(), count)) - product), slack);

        volk::vector<cfloat> made = a;
        rotate(made, 0.1234, 5.5);
        add_scaled(made.data(), b.data(), { 2, -3 }, count);
        double worst = 0;
        for (index n = 0; n < count; ++n) {
            const cdouble wanted = cdouble(a[n]) * phasor(0.1234 * (static_cast<double>(n) - 5.5)) +
                                   cdouble(b[n]) * cdouble(2, -3);
            worst = std::max(worst, std::abs(cdouble(made[n]) - wanted));
        }
        BOOST_CHECK_SMALL(worst, 2e-6);
    }
}

BOOST_AUTO_TEST_CASE(decimation_agrees_with_plain_sums)
{
    constexpr int count = 3 * decimation_group;
    for (const auto& [step, size] : { std::pair(3, 16), { 8, 16 }, { 16, 88 }, { 24, 40 } }) {
        std::vector<float> values((count - 1) * step + size);
        std::generate(values.begin(), values.end(),
                      [n = 0]() mutable { return std::sin(++n * 7.7); });
        const volk::vector<float> taps(values.rbegin(), values.rbegin() + size);
        std::vector<float> made(count);
        decimate(made.data(), values.data(), step, count, taps);
        for (int n = 0; n < count; ++n) {
            const double sum = std::inner_product(taps.begin(), taps.end(),
                                                  values.begin() + std::ptrdiff_t{ step } * n, 0.0);
            BOOST_CHECK_SMALL(made[n] - sum, 2e-5);
        }
    }
}

BOOST_AUTO_TEST_CASE(exact_phase_agrees_with_whole_number_arithmetic)
{
    constexpr index sample_rate = 245'760'000;
    constexpr index frequency = 126'001;
    for (const index sample : { index{ 1 }, index{ 1'000'000'000'007 }, index{ 1 } << 62 }) {
        const index rest = sample % sample_rate * frequency % sample_rate;
        const double wanted = static_cast<double>(rest) / sample_rate;
        BOOST_CHECK_SMALL(exact_phase(frequency, sample_rate).cycles(sample) - wanted, 1e-15);
        BOOST_CHECK_SMALL(exact_phase(frequency, sample_rate).cycles(-sample) + wanted - 1, 1e-15);
        BOOST_CHECK_SMALL(exact_phase(-frequency, sample_rate).cycles(sample) + wanted - 1, 1e-15);
    }
}

BOOST_AUTO_TEST_CASE(a_queue_keeps_each_sample_at_its_position)
{
    std::mt19937 random(0);
    sample_queue<index> queue(-5);
    for (int round = 0; round < 500; ++round) {
        std::vector<index> piece(random() % 50);
        std::iota(piece.begin(), piece.end(), queue.end());
        queue.append(piece.data(), length(piece));
        queue.discard_before(queue.end() - static_cast<index>(random() % 200));

        const index first = queue.begin() - 3;
        std::vector<index> got(queue.end() + 3 - first, 7);
        std::vector<index> wanted(got.size());
        std::iota(wanted.begin() + 3, wanted.end() - 3, queue.begin());
        queue.read(first, length(got), got.data());
        BOOST_REQUIRE(got == wanted);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
