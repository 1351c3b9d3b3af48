// SPDX-License-Identifier: GPL-3.0-or-later
#include "moving_signature.h"

namespace gr::rydberg::dsp {

namespace {

//! A bin with more than this energy over the noise's holds another emitter, and is not fitted.
constexpr float other_emitter = 25;

//! Returns the spectrum of a signal times the time from the step's middle, for which it is given
//! that signal's spectrum.
std::vector<cfloat>
times_time(const cfloat* values, index count, double filled, complex_fft& forward)
{
    // The inverse transform is the forward one between two conjugations.
    const auto conjugate = [](cfloat value) { return std::conj(value); };
    std::fill(std::transform(values, values + count, forward.in(), conjugate),
              forward.in() + forward.size(), 0.0F);
    forward.run();
    const auto size = static_cast<float>(forward.size());
    for (index n = 0; n < forward.size(); ++n) {
        const float time = static_cast<float>(n) / size - static_cast<float>(filled) / 2;
        forward.in()[n] = std::conj(forward.out()[n]) * ((time < 0.5F ? time : time - 1) / size);
    }
    forward.run();
    return { forward.out(), forward.out() + count };
}

//! Each replica's least-squares fit of a shape is subtracted.
RYDBERG_VECTORISED
void subtract_fit(folded_spectrum& spectrum, index first, const std::vector<cfloat>& shape)
{
    snapshot cross;
    floats8 squares = floats8{} + 1e-30F;
    for (index i = 0; i < length(shape); ++i) {
        const snapshot& bin = spectrum.bins[first + i];
        const floats8 precisions = 1 / spectrum.noise[first + i];
        if (lanes::sum(bin.powers() * precisions) < other_emitter) {
            cross.add(bin * precisions, std::conj(shape[i]));
            squares += std::norm(shape[i]) * precisions;
        }
    }
    subtract(&spectrum.bins[first], cross * (1 / squares), shape.data(), length(shape));
}

} // namespace

void subtract_movement(folded_spectrum& spectrum,
                       const beam& emitter,
                       transform_cache<complex_fft>& transforms)
{
    const index count = emitter.extent.size();
    const cfloat* values = &emitter.values[emitter.extent.first - emitter.span.first];
    std::vector<cfloat> shape = times_time(values, count, spectrum.filled,
                                           transforms.of(handy_size(count + 2 * beam_block)));
    const float energy = inner(values, values, count).real() + 1e-30F;
    add_scaled(shape.data(), values, -inner(shape.data(), values, count) / energy, count);
    subtract_fit(spectrum, emitter.extent.first, shape);
}

} // namespace gr::rydberg::dsp
