// SPDX-License-Identifier: GPL-3.0-or-later
#include "sideband_tracker.h"

#include "dsp/core/checks.h"
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! In seconds. The sums of z² then come at 5 kHz, which holds twice a CFO of up to 1.25 kHz.
constexpr double piece_time = 2e-4;

index checked_piece(double sample_rate)
{
    require_within("sample_rate", sample_rate, 1e3, 1e9);
    return std::max<index>(16, floor_index(sample_rate * piece_time));
}

cdouble sum_of_squares(const cfloat* samples, index count)
{
    const cdouble mean =
        std::accumulate(samples, samples + count, cdouble(),
                        [](cdouble sum, cfloat sample) { return sum + cdouble(sample); }) /
        static_cast<double>(count);
    cdouble sum = 0;
    for (index n = 0; n < count; ++n) {
        const cdouble z = cdouble(samples[n]) - mean;
        sum += cdouble(z.real() * z.real() - z.imag() * z.imag(), 2 * z.real() * z.imag());
    }
    return sum;
}

} // namespace

sideband_tracker::sideband_tracker(const settings& wanted)
    : d_piece(checked_piece(wanted.sample_rate)),
      d_transform(16 * pieces),
      d_derotated(pieces * d_piece),
      d_out(pieces * d_piece)
{
}

void sideband_tracker::skip(index first, index count) { d_gaps[first] = { first + count, true }; }

void sideband_tracker::coast(index first, index count) { d_gaps[first] = { first + count, false }; }

void sideband_tracker::push(const inputs& in, index count)
{
    d_queue.append(static_cast<const cfloat*>(in[0]), count);
}

void sideband_tracker::derotate(double phase, double step, index count)
{
    const cfloat* samples = d_queue.at(d_queue.begin());
    const cdouble rotation = std::polar(1.0, -step);
    cdouble current = std::polar(1.0, -phase);
    for (index n = 0; n < count; ++n) {
        d_derotated[n] = samples[n] * cfloat(current);
        current *= rotation;
    }
}

//! Corrects d_step, and returns φ at the batch's end, to within a multiple of π.
double sideband_tracker::refine(index count)
{
    const index size = d_transform.size();
    const auto piece = static_cast<double>(d_piece);
    derotate(0, d_step, count);
    std::vector<cfloat> sums(count / d_piece);
    for (index k = 0; k < length(sums); ++k) {
        sums[k] = cfloat(sum_of_squares(&d_derotated[k * d_piece], d_piece));
    }
    std::fill(std::copy(sums.begin(), sums.end(), d_transform.in()), d_transform.in() + size, 0.0F);
    d_transform.run();
    const auto level = [&](index bin) { return std::abs(d_transform.out()[(bin + size) % size]); };
    index peak = 0;
    for (index bin = -size / 2; bin < size / 2; ++bin) {
        peak = level(bin) > level(peak) ? bin : peak;
    }
    const double bend = 2 * level(peak) - level(peak - 1) - level(peak + 1);
    const double between = bend > 0 ? (level(peak + 1) - level(peak - 1)) / (2 * bend) : 0;
    const double error =
        pi * (static_cast<double>(peak) + between) / static_cast<double>(size) / piece;

    const auto end = static_cast<double>(count);
    cdouble at_end = 0;
    for (index k = 0; k < length(sums); ++k) {
        const double middle = static_cast<double>(k) * piece + (piece - 1) / 2;
        at_end += cdouble(sums[k]) * std::polar(1.0, 2 * error * (end - middle));
    }
    const double phase = std::arg(at_end) / 2 + d_step * end;
    d_step = std::remainder(d_step + error, pi / piece);
    return phase;
}

void sideband_tracker::track(index count)
{
    const auto samples = static_cast<double>(count);
    double step = d_step;
    // A short batch would give a worse frequency than the one in hand, so the phase coasts.
    if (count >= (d_locked ? pieces / 2 : 4) * d_piece) {
        // A strong carrier that rotates within a piece biases the phase, but not the frequency. So
        // the frequency is refined twice before the phase is read.
        refine(count);
        refine(count);
        const double error = std::remainder(refine(count) - d_phase - d_step * samples, pi);
        // A step in the phase would click, so once in lock it is spread over the batch.
        step = d_step + (d_locked ? error / samples : 0);
        d_phase += d_locked ? 0 : error;
        d_locked = true;
    }
    derotate(d_phase, step, count);
    volk_32fc_deinterleave_real_32f(d_out.data(), d_derotated.data(), count);
    d_phase = std::remainder(d_phase + step * samples, two_pi);
    d_last = d_out[count - 1];
}

index sideband_tracker::step()
{
    const index first = d_queue.begin();
    index wanted = length(d_out);
    bool in_gap = false;
    bool is_filled = false;
    for (auto gap = d_gaps.begin(); gap != d_gaps.end();) {
        const auto& [start, found] = *gap;
        if (found.end <= first) {
            gap = d_gaps.erase(gap);
            continue;
        }
        in_gap = in_gap || start <= first;
        is_filled = is_filled || (start <= first && found.is_filled);
        wanted = std::min(wanted, (start <= first ? found.end : start) - first);
        ++gap;
    }
    const index count = std::min(wanted, d_queue.end() - first);
    if (count == 0 || (count < wanted && !finished())) {
        return 0;
    }
    if (in_gap) {
        if (is_filled) {
            std::fill_n(d_out.begin(), count, d_last);
        } else {
            derotate(d_phase, d_step, count);
            volk_32fc_deinterleave_real_32f(d_out.data(), d_derotated.data(), count);
            d_last = d_out[count - 1];
        }
        d_phase = std::remainder(d_phase + d_step * static_cast<double>(count), two_pi);
        d_locked = false;
    } else {
        track(count);
    }
    d_queue.discard_before(first + count);
    return count;
}

} // namespace gr::rydberg::dsp
