// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_format.h"

#include "dsp/core/checks.h"

namespace gr::rydberg::dsp {

void frame_format::check() const
{
    require_positive("bit_rate", symbol_rate * points.bits());
    require_count("preamble", preamble.size(), 32, 4096);
    for (const int bit : preamble) {
        require(bit == 0 || bit == 1, "the preamble's bits must be 0 or 1, not ", bit);
    }
    require_within("payload_bits", static_cast<double>(payload_bits), 1, 100000);
    require(payload_bits % points.bits() == 0, "payload_bits must be a multiple of the ",
            points.bits(), " bits in a symbol, not ", payload_bits);
    require_within("pilot_spacing", static_cast<double>(pilot_spacing), 0, 100000);
    require_within("rolloff", rolloff, 0.05, 1);
}

double frame_format::pulse(double time) const
{
    // The outer third fades out, which keeps the spectrum's skirts off the neighbours.
    const double edge = 3 * std::abs(time) / static_cast<double>(pulse_half_width()) - 2;
    if (edge >= 1) {
        return 0;
    }
    const double fade = edge > 0 ? (1 + std::cos(pi * edge)) / 2 : 1;

    // The closed form is 0/0 at t = 0 and at 4·rolloff·t = 1, and smooth through both.
    double t = std::max(std::abs(time), 1e-7);
    if (std::abs(4 * rolloff * t - 1) < 1e-7) {
        t = (1 + 1e-7) / (4 * rolloff);
    }
    const double x = 4 * rolloff * t;
    return fade * (std::sin(pi * t * (1 - rolloff)) + x * std::cos(pi * t * (1 + rolloff))) /
           (pi * t * (1 - x * x));
}

double frame_format::peak() const
{
    constexpr int phases = 256;
    double highest = 0;
    for (int phase = 0; phase <= phases / 2; ++phase) {
        double sum = 0;
        for (index k = -pulse_half_width(); k <= pulse_half_width(); ++k) {
            sum += std::abs(pulse(static_cast<double>(k) + static_cast<double>(phase) / phases));
        }
        highest = std::max(highest, sum);
    }
    return highest;
}

} // namespace gr::rydberg::dsp
