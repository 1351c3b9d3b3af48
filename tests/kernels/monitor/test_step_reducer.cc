// SPDX-License-Identifier: GPL-3.0-or-later
// The step reducer, on replicas that are written straight from the signal model.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/monitor/step_reducer.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(step_reducer_tests)

namespace {

constexpr double noise_rms = 0.05;

step_settings stepping(index replicas, double dwell, double settling)
{
    return { 1e5,      1e5,  { 12000, 11000, 13000 },         dwell,
             settling, 12e3, std::vector<double>(replicas, 1) };
}

//! A comb line, and a tone whose replica k has the coefficient 0.02/(1 + |k|).
std::vector<float> stepped(const step_settings& settings, double offset, double seconds)
{
    std::mt19937 random(0);
    std::normal_distribution<double> noise(0, noise_rms);
    std::vector<float> made(std::lround(seconds * settings.sample_rate));
    for (index n = 0; n < length(made); ++n) {
        const double time = static_cast<double>(n) / settings.sample_rate;
        const double rate = settings.rates[floor_index(time / settings.dwell) % 3];
        const cdouble line = phasor(rate * time + 0.37 * std::floor(time / settings.dwell));
        cdouble replica = phasor((std::abs(std::remainder(offset, rate)) - 3 * rate) * time);
        double sum = 1 + line.real() + noise(random);
        for (int k = -3; k <= 3; ++k, replica *= line) {
            sum += 0.04 / (1 + std::abs(k)) * replica.real();
        }
        made[n] = static_cast<float>(sum);
    }
    return made;
}

std::vector<step_report> reduced(const step_settings& settings, const std::vector<float>& samples)
{
    step_reducer reducer(settings);
    return run<step_report, float>(reducer, { samples })[0];
}

} // namespace

BOOST_AUTO_TEST_CASE(each_step_has_its_times_and_the_tones_residue_and_replicas)
{
    const double offset = 1e6 + 456;
    for (const step_settings& settings : { stepping(7, 0.1, 0), stepping(4, 0.15, 0.05) }) {
        const auto reports = reduced(settings, stepped(settings, offset, 4 * settings.dwell));
        BOOST_TEST_REQUIRE(reports.size() == 5);
        for (index s = 0; s < 4; ++s) {
            const step_report& step = reports[s];
            BOOST_TEST_REQUIRE(step.setting == static_cast<double>(s % 3));
            const double late = step.end - static_cast<double>(s + 1) * settings.dwell;
            BOOST_TEST(std::abs(late) < 2e-4, "step " << s << " ends " << late << " s late");
            BOOST_TEST_REQUIRE(step.count == 1);
            const double residue = std::abs(std::remainder(offset, settings.rates[s % 3]));
            BOOST_TEST(std::abs(step.sets[0].residue - residue) < 4);
            for (index z = 0; z < settings.replicas(); ++z) {
                const double wanted = 0.02 / (1 + std::abs(line_of_replica(z)));
                BOOST_TEST(std::abs(std::abs(step.sets[0].values[z]) - wanted) < 0.0025);
            }
        }
        BOOST_TEST(reports[4].setting == step_report::stream_end);
    }
}

BOOST_AUTO_TEST_CASE(a_weak_burst_beside_a_tone_has_its_residue_times_and_replicas)
{
    const step_settings settings = stepping(7, 0.5, 0);
    std::vector<float> samples = stepped(settings, 1e6 + 456, 1.5);
    const double residue = std::abs(std::remainder(1e6 + 456, 11000)) + 40;
    const double size = 0.003;
    for (index n = 70000; n < 73000; ++n) {
        for (int k = -3; k <= 3; ++k) {
            const double cycles = (residue + k * 11000) * static_cast<double>(n) / 1e5;
            samples[n] += static_cast<float>(2 * size * phasor(cycles + 0.1 * k * k).real());
        }
    }
    const step_report step = reduced(settings, samples).at(1);
    BOOST_TEST_REQUIRE(step.count == 2);
    const replica_set_report& burst = step.sets[1];
    BOOST_TEST(std::abs(burst.residue - residue) < 8);
    BOOST_TEST(std::abs(burst.start - 0.7) < 0.008);
    BOOST_TEST(std::abs(burst.stop - 0.73) < 0.008);
    // The mean of N samples of noise has the variance σ²/N.
    const double variance = noise_rms * noise_rms / ((burst.stop - burst.start) * 1e5);
    double power = 0;
    for (index z = 0; z < 7; ++z) {
        BOOST_TEST(std::abs(burst.variances[z] / variance - 1) < 0.25);
        power += (std::norm(burst.values[z]) - burst.variances[z]) / 7;
    }
    BOOST_TEST(std::abs(std::sqrt(power) / size - 1) < 0.3);
}

BOOST_AUTO_TEST_CASE(snapshots_are_scaled_and_transposed_whatever_their_number)
{
    snapshot_rows rows;
    for (const index count : { 11, 3, 8, 0 }) {
        std::vector<snapshot> bins(count);
        lanes::vector scales(count);
        for (index n = 0; n < 8 * count; ++n) {
            bins[n / 8].set(n % 8, { static_cast<float>(n), -1 });
            scales[n / 8][n % 8] = static_cast<float>(n + count);
        }
        transpose(bins.data(), scales, rows);
        for (index n = 0; n < 8 * count; ++n) {
            BOOST_TEST(rows[n % 8][n / 8] == cfloat(n * (n + count), -(n + count)));
        }
    }
}

BOOST_AUTO_TEST_CASE(any_stream_is_covered_from_its_start_to_its_end)
{
    const step_settings settings = stepping(5, 0.05, 0.02);
    const std::vector<float> whole = stepped(settings, 500, 0.25);
    for (const index count : { 0, 1, 511, 512, 700, 1500, 5200, 13500, 25000 }) {
        for (const float spoilt : { 1.0F, 3e11F, std::nanf("") }) {
            std::vector<float> samples(whole.begin(), whole.begin() + count);
            std::fill_n(samples.begin() + count / 3, count / 500, spoilt);
            double reached = 0;
            for (const step_report& step : reduced(settings, samples)) {
                BOOST_TEST((step.setting == step_report::stream_end || step.begin == reached));
                BOOST_TEST(step.end >= reached);
                reached = step.end;
            }
            BOOST_TEST(reached == static_cast<double>(count) / settings.sample_rate);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
