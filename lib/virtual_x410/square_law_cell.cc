// SPDX-License-Identifier: GPL-3.0-or-later
#include "square_law_cell.h"

#include "dsp/channel/lo_spectrum.h"
#include "dsp/core/exact_phase.h"
#include "dsp/filter/filter_design.h"

namespace gr::rydberg::virtual_x410 {

double square_law_cell::choose_rate(double rate, double highest)
{
    const index decimation = std::clamp<index>(dsp::floor_index(rate / highest / 4), 1, 1024);
    const auto ratio = static_cast<double>(decimation);
    if (std::exchange(d_decimation, decimation) != decimation) {
        const dsp::windowed_sinc sinc{ 0.25 / ratio, 0.75 / ratio };
        d_taps.clear();
        for (index n = -sinc.half_width(); n <= sinc.half_width(); ++n) {
            d_taps.push_back(static_cast<float>(sinc(static_cast<double>(n))));
        }
    }
    return rate / ratio;
}

void square_law_cell::listen(const board& radio,
                             const transmission& stream,
                             index first,
                             index count)
{
    d_first = first = first * d_decimation - dsp::length(d_taps) / 2;
    count = count > 0 ? (count - 1) * d_decimation + dsp::length(d_taps) : 0;
    d_field.assign(count, 0);
    d_channel.resize(count);
    for (std::size_t i = 0; i < stream.channels.size(); ++i) {
        const auto gain = static_cast<float>(std::pow(10, radio.tx[stream.channels[i]].gain / 20));
        dsp::add_scaled(d_field.data(), stream.sent[i].view(first, count, d_channel.data()),
                        cfloat(gain), count);
    }
    const double offset = radio.tx[stream.channels[0]].center() - radio.given.fmlo_center;
    if (radio.given.fmlo.rate > 0 && (offset != d_offset || stream.rate != d_rate)) {
        d_offset = offset;
        d_rate = stream.rate;
        tabulate(radio.given);
    }
}

// Only the lines within the transmitter's band are taken, since the others would alias.
void square_law_cell::tabulate(const settings& given)
{
    constexpr index oversampling = 32; // a straight line between two values is then good to -60 dB
    constexpr index most_lines = 1 << 15;
    d_fmlo_rate = given.fmlo.rate;
    const index middle = std::llround(d_offset / d_fmlo_rate);
    const index half = std::min(dsp::floor_index(d_rate / 2 / d_fmlo_rate), most_lines);
    d_residue = d_offset - static_cast<double>(middle) * d_fmlo_rate;
    dsp::lo_spectrum lo(given.fmlo, {}, {}, 0);
    lo.transform(0);
    dsp::complex_fft period(dsp::next_power_of_two(oversampling * (2 * half + 1)));
    std::fill_n(period.in(), period.size(), 0.0F);
    for (index m = -half; m <= half; ++m) {
        if (std::abs(middle + m) <= lo.last_line()) {
            period.in()[m < 0 ? m + period.size() : m] = cfloat(std::conj(lo.line(middle + m)));
        }
    }
    period.run();
    d_lo.assign(period.out(), period.out() + period.size());
    d_lo.push_back(d_lo.front());
}

void square_law_cell::detect(cfloat* out)
{
    d_power.resize(d_field.size());
    if (d_lo.empty()) {
        volk_32fc_magnitude_squared_32f(d_power.data(), d_field.data(), d_field.size());
    } else {
        beat();
    }
    for (index n = 0; n + dsp::length(d_taps) <= dsp::length(d_power); n += d_decimation) {
        float sum = 0;
        volk_32f_x2_dot_prod_32f(&sum, &d_power[n], d_taps.data(), d_taps.size());
        *out++ = sum;
    }
}

void square_law_cell::beat()
{
    const dsp::exact_phase modulation(d_fmlo_rate, d_rate);
    if (d_residue != 0) {
        const dsp::exact_phase residue(d_residue, d_rate);
        const dsp::cdouble turn = residue.phasor(1);
        dsp::cdouble phasor = residue.phasor(d_first);
        for (cfloat& sample : d_field) {
            sample = dsp::product(sample, cfloat(phasor));
            phasor = dsp::product(phasor, turn);
        }
    }
    const index size = dsp::length(d_lo) - 1;
    const double step = d_fmlo_rate / d_rate * static_cast<double>(size);
    const double start = (1 + modulation.cycles(d_first)) * static_cast<double>(size);
    for (index n = 0; n < dsp::length(d_field); ++n) {
        const double place = start + step * static_cast<double>(n);
        const auto whole = static_cast<index>(place);
        const auto part = static_cast<float>(place - static_cast<double>(whole));
        const cfloat* near = &d_lo[whole & (size - 1)];
        const cfloat lo = near[0] + part * (near[1] - near[0]);
        d_power[n] = 1 + 2 * (lo.real() * d_field[n].real() - lo.imag() * d_field[n].imag());
    }
}

} // namespace gr::rydberg::virtual_x410
