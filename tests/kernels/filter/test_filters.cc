// SPDX-License-Identifier: GPL-3.0-or-later
// Transforms and interpolation, against their definitions.
#include <boost/test/unit_test.hpp>

#include "../streams.h"
#include "dsp/filter/fourier.h"
#include "dsp/filter/interpolator.h"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's namespace comes from a macro
namespace gr::rydberg::dsp {

BOOST_AUTO_TEST_SUITE(filters_tests)

BOOST_AUTO_TEST_CASE(real_transforms_are_the_dft_and_its_inverse)
{
    for (const index size : { 2, 4, 6, 30, 64, 250 }) {
        const std::vector<float> samples = uniform_noise(size);
        real_fft forward(size);
        real_ifft inverse(size);
        std::copy(samples.begin(), samples.end(), forward.in());
        forward.run();
        for (index k = 0; k <= size / 2; ++k) {
            cdouble wanted;
            for (index n = 0; n < size; ++n) {
                const double cycles = static_cast<double>(k * n) / static_cast<double>(size);
                wanted += static_cast<double>(samples[n]) * phasor(-cycles);
            }
            BOOST_CHECK_SMALL(std::abs(cdouble(forward.out()[k]) - wanted), 1e-5);
            inverse.in()[k] = cfloat(wanted / static_cast<double>(size));
        }
        inverse.run();
        for (index n = 0; n < size; ++n) {
            BOOST_CHECK_SMALL(inverse.out()[n] - samples[n], 1e-5F);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_triangular_pulse_interpolates_along_straight_lines)
{
    const interpolator linear([](double t) { return std::max(0.0, 1 - std::abs(t)); }, 2, 8);
    const std::vector<cfloat> x{ 0, 1, 4, 9, 16, 25 };
    BOOST_CHECK_CLOSE(linear.exact(x.data(), 2.3).real(), 5.5F, 1e-4);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::rydberg::dsp
