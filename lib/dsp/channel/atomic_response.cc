// SPDX-License-Identifier: GPL-3.0-or-later
#include "atomic_response.h"

#include "dsp/core/checks.h"
#include <algorithm>

namespace gr::rydberg::dsp {

namespace {

class response_table
{
public:
    response_table(const std::vector<double>& frequencies, const std::vector<cdouble>& values)
    {
        require(frequencies.size() == values.size(), "response_frequencies has ",
                frequencies.size(), " values and response has ", values.size(),
                "; give one response for each frequency");
        require_count("response", values.size(), 2, 1000000);
        for (std::size_t i = 0; i < values.size(); ++i) {
            require_non_negative("response_frequencies", frequencies[i]);
            require_level("response", std::abs(values[i]));
            require(i == 0 || frequencies[i] > frequencies[i - 1],
                    "response_frequencies must rise, and do not at ", frequencies[i], " Hz");
        }
        // A real system has a real gain at DC.
        d_points.push_back({ 0, std::abs(values[0]), values[0].real() < 0 ? pi : 0 });
        for (std::size_t i = frequencies[0] == 0 ? 1 : 0; i < values.size(); ++i) {
            const double before = d_points.back().phase;
            const double phase = before + std::remainder(std::arg(values[i]) - before, two_pi);
            d_points.push_back({ frequencies[i], std::abs(values[i]), phase });
        }
    }

    cdouble operator()(double frequency) const
    {
        const auto above =
            std::partition_point(d_points.begin(), d_points.end(),
                                 [&](const point& p) { return p.frequency <= frequency; });
        const point& below = *(above - 1);
        if (above == d_points.end()) {
            return std::polar(below.magnitude * below.frequency / frequency, below.phase);
        }
        const double part = (frequency - below.frequency) / (above->frequency - below.frequency);
        return std::polar(below.magnitude + part * (above->magnitude - below.magnitude),
                          below.phase + part * (above->phase - below.phase));
    }

private:
    struct point {
        double frequency;
        double magnitude;
        double phase;
    };
    std::vector<point> d_points;
};

} // namespace

void check_pole(double bandwidth, double sample_rate)
{
    require_positive("bandwidth", bandwidth);
    require(bandwidth >= 1e-4 * sample_rate, "a bandwidth of ", bandwidth,
            " Hz is too narrow to model at ", sample_rate,
            " samples per second; lower the sample rate to 10000 times the bandwidth or less");
}

centred_filter atomic_response::sampled(double sample_rate) const
{
    std::function<cdouble(double)> response;
    if (frequencies.empty() && values.empty()) {
        check_pole(bandwidth, sample_rate);
        response = [this](double frequency) { return one_pole(frequency, bandwidth); };
    } else {
        response = response_table(frequencies, values);
    }
    return centred_filter([&](double f) { return response(f * sample_rate) * anti_alias(f); });
}

void fm_to_am::check() const
{
    require_count("fm_to_am", coefficients.size(), 0, 32);
    require_level("fm_to_am", coefficients);
    if (!coefficients.empty()) {
        require_positive("fm_to_am_span", span);
    }
}

double fm_to_am::operator()(double frequency) const
{
    double sum = 0;
    for (auto c = coefficients.rbegin(); c != coefficients.rend(); ++c) {
        sum = (sum + *c) * (frequency / span);
    }
    return 1 + sum;
}

} // namespace gr::rydberg::dsp
