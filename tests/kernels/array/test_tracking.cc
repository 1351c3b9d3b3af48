// SPDX-License-Identifier: GPL-3.0-or-later
// The smoother and the constellations against brute force, and the trackers on gains in closed
// form.
#include <boost/test/unit_test.hpp>

#include "../scene.h"
#include "dsp/array/replica_tracker.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(tracking_tests)

namespace {

std::vector<std::uint8_t> bits_of(int code, int count)
{
    std::vector<std::uint8_t> made(count);
    for (int k = 0; k < count; ++k) {
        made[k] = (code >> k) & 1;
    }
    return made;
}

//! Two pulses at the angles ±theta, whose phases turn against each other by psi.
cfloat two_pulses(index replica, double theta, double psi)
{
    const double line = (scene::ifs[replica] - scene::ifs[0]) / scene::rate;
    return cfloat(std::cos(psi + line * theta) * std::polar(1.0, 0.7 * line));
}

} // namespace

BOOST_AUTO_TEST_CASE(the_smoother_is_an_exponential_window_without_its_centre)
{
    smoother window;
    for (int i = 0; i < 40; ++i) {
        window.values.push_back(floats4{ std::sin(static_cast<float>(i * i)) });
    }
    window.smooth(3);
    for (int i = 0; i < 40; ++i) {
        double sum = 0;
        for (int j = 0; j < 40; ++j) {
            sum += i == j ? 0 : std::exp(-std::abs(i - j) / 3.0) * window.values[j][0];
        }
        BOOST_CHECK_SMALL(window.sums[i][0] - sum, 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(llrs_and_soft_decisions_are_sums_over_all_points)
{
    for (const int bits : { 1, 2, 4, 6 }) {
        const constellation points(bits);
        for (const float snr : { 0.5F, 20.0F }) {
            const cfloat heard(0.37F, -0.81F);
            std::vector<std::array<double, 2>> sums(bits);
            cdouble mean;
            double energy = 0;
            for (int code = 0; code < 1 << bits; ++code) {
                const cdouble point = points.point(bits_of(code, bits).data());
                const double weight = std::exp(-snr * std::norm(cdouble(heard) - point));
                for (int k = 0; k < bits; ++k) {
                    sums[k][(code >> k) & 1] += weight;
                }
                mean += weight * point;
                energy += weight * std::norm(point);
            }
            std::vector<float> llrs(bits);
            points.demap(heard, snr, llrs.data());
            for (int k = 0; k < bits; ++k) {
                BOOST_CHECK_SMALL(llrs[k] - std::log(sums[k][0] / sums[k][1]), 1e-3);
            }
            const cfloat matched = snr * heard;
            cfloat soft;
            float soft_energy = 0;
            points.expect(&matched, &snr, 1, &soft, &soft_energy);
            const double total = sums[0][0] + sums[0][1];
            BOOST_CHECK_SMALL(std::abs(cdouble(soft) - mean / total), 1e-3);
            BOOST_CHECK_SMALL(soft_energy - energy / total, 1e-3);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_frame_is_followed_through_moving_gains_and_a_null)
{
    // At the second angle the pulses are nearly parallel, and the gains pass close to zero.
    for (const double theta : { 1.3, 0.03 }) {
        using namespace scene;
        const bits sent = random_bits(payload_bits, 1);
        record heard(frame_samples + 900);
        const std::vector<cfloat> noise = heard.rows;
        heard.add_frame(sent, gains(ifs.size(), 3), { 200, period, 0, 0 });
        for (index k = 0; k < length(noise); ++k) {
            const index sample = k / length(ifs);
            const auto time = static_cast<double>(sample) / sample_rate;
            const cfloat gain = two_pulses(k % length(ifs), theta, 6 * time) *
                                std::polar(1.0F, static_cast<float>(std::sin(25 * time)));
            heard.rows[k] = noise[k] + gain * (heard.rows[k] - noise[k]);
        }
        demodulator kernel(settings());
        const std::vector<frame> frames = heard.demodulate(kernel);
        BOOST_REQUIRE_EQUAL(frames.size(), 1);
        BOOST_REQUIRE_EQUAL(frames[0].amplitudes.size(), frames[0].symbols.size());
        index errors = 0;
        for (index i = 0; i < payload_bits; ++i) {
            const index row = i * length(ifs);
            const cfloat sum =
                dot(&frames[0].symbols[row], &frames[0].amplitudes[row], length(ifs));
            errors += (sum.real() < 0) != (sent[i] == 1) ? 1 : 0;
        }
        BOOST_CHECK_LE(errors, theta > 1 ? 0 : 25);
    }
}

BOOST_AUTO_TEST_CASE(the_tuners_kernel_nulls_a_stronger_emitter_outside_its_plane)
{
    using namespace scene;
    cmatrix plane(length(ifs), 2);
    record heard(4000);
    const auto wanted = [](index n) { return cfloat(phasor(1e-4 * static_cast<double>(n * n))); };
    for (index m = 0; m < length(ifs); ++m) {
        plane(m, 0) = two_pulses(m, 1.3, 0);
        plane(m, 1) = two_pulses(m, 1.3, 1);
        for (index n = 0; n < heard.size(); ++n) {
            heard.rows[n * length(ifs) + m] += 10.0F * two_pulses(m, 1.3, 0.4) * wanted(n) +
                                               80.0F * two_pulses(m, 0.5, 2) * wanted(3 * n + 7);
        }
    }
    replica_tracker kernel({ sample_rate, ifs, 1, 0, 1, plane });
    kernel.push({ heard.rows.data() }, heard.size());
    const index count = kernel.step();
    BOOST_REQUIRE_EQUAL(count, 1000);
    const auto* out = static_cast<const cfloat*>(kernel.output(0));
    cfloat overlap;
    for (index n = 0; n < count; ++n) {
        overlap += out[n] * std::conj(wanted(n));
    }
    BOOST_CHECK_GT(std::norm(overlap) / (inner(out, out, count).real() * 1000), 0.95);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
