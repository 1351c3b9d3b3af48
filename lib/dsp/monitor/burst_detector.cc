// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_detector.h"

#include <algorithm>
#include <numeric>

namespace gr::rydberg::dsp {

namespace {

//! A frame is this fraction of the step. Longer bursts stand out in the whole step.
constexpr index frames_in_step = 10;

//! Later replicas are left out of the frames, for speed.
constexpr index framed_replicas = 5;

//! A score is an energy over the threshold. A frame's peak is looked into from these scores on.
constexpr double worth_a_look = 0.43;
constexpr double worth_a_look_at_end = 0.33;

//! A frame with this many times the noise's energy holds a click, or a wide emitter's start or
//! stop. Its replicas are then correlated, so its threshold is doubled.
constexpr double loud_frame = 1.3;

//! A steady level up to this does not raise the threshold.
constexpr double steady_chance = 1.1;

//! The score that a burst needs. A null takes some of the burst and some of the noise, so it needs
//! less there, but not if emitters overlap or start or stop, since they leave more.
double needed_score(folded_spectrum::null_kind null)
{
    using kind = folded_spectrum::null_kind;
    return null == kind::none ? 1 : null == kind::clean ? 0.66 : 0.9;
}

//! The pieces of a burst across a change of step need these scores, together and each.
constexpr double needed_by_pieces = 1.45;
constexpr double needed_by_piece = 0.45;

//! At a step's end, what is shorter than so many of the window's edges may be the change's click.
//! It counts only as a piece, and for no more than half of needed_by_pieces.
constexpr double click_edges = 2;

} // namespace

//! Padded to twice its length, so that no frequency falls far between two bins.
void burst_detector::transform(bin_range frame, index replicas)
{
    complex_fft& forward = d_forward.of(2 * frame.size());
    const bin_range held = frame.within({ 0, d_series.filled() });
    const float* window = &d_window[held.first - frame.first];
    float noise = 0;
    for (index n = 0; n < held.size(); ++n) {
        noise += window[n] * window[n] * d_series.noise(held.first + n);
    }
    const float scale = 1 / noise;
    std::fill(d_energies.begin(), d_energies.end(), 0.0F);
    std::fill_n(reinterpret_cast<float*>(forward.in()), 2 * forward.size(), 0.0F);
    for (index z = 0; z < replicas; ++z) {
        volk_32fc_32f_multiply_32fc(forward.in(), d_series.replica(z) + held.first, window,
                                    held.size());
        forward.run();
        for (index f = 0; f < length(d_energies); ++f) {
            d_energies[f] += scale * std::norm(forward.out()[f]);
        }
    }
}

//! The best match in each frame that is worth a look, the highest score first.
std::vector<burst_detector::candidate> burst_detector::candidates(const folded_spectrum& spectrum,
                                                                  const energy_detector& detector)
{
    const index size = handy_size(d_series.size() / frames_in_step);
    d_window.resize(size);
    for (index n = 0; n < size; ++n) {
        const double x = (2 * static_cast<double>(n) + 1) / static_cast<double>(size) - 1;
        d_window[n] = static_cast<float>(1 - x * x * x * x);
    }
    d_energies.resize(2 * size * spectrum.unmirrored().size() / d_series.size());
    const index replicas = std::min(spectrum.replicas, framed_replicas);
    float weights = 0;
    for (index z = 0; z < replicas; ++z) {
        weights += detector.weights()[z];
    }
    std::vector<candidate> found;
    for (index first = -size / 4; first + size / 2 < d_series.filled(); first += size / 2) {
        const bin_range frame{ first, first + size };
        transform(frame, replicas);
        std::uint32_t place = 0;
        volk_32f_index_max_32u(&place, d_energies.data(), d_energies.size());
        const float peak = d_energies[place];
        float sum = 0;
        volk_32f_accumulator_s32f(&sum, d_energies.data(), d_energies.size());
        // The peak's own share is left out of the frame's level.
        const double level = (sum - 3 * peak) / static_cast<double>(d_energies.size()) / weights;
        const double threshold =
            detector.threshold(1) * (level > loud_frame ? 2 * level : std::max(level, 1.0));
        const bool is_at_end = first < 0 || frame.end >= d_series.filled();
        if (!(peak > (is_at_end ? worth_a_look_at_end : worth_a_look) * threshold)) {
            continue;
        }
        const replica_series::match best =
            d_series.best_match(frame, place / static_cast<double>(2 * size));
        if (const double score = best.energy / threshold; score > needed_by_piece) {
            const double steady = std::max(d_series.steady_level(best) / steady_chance, 1.0);
            found.push_back({ best, score / steady });
        }
    }
    std::sort(found.begin(), found.end(),
              [](const candidate& a, const candidate& b) { return a.score > b.score; });
    return found;
}

std::vector<burst_detector::burst> burst_detector::search(const folded_spectrum& spectrum,
                                                          const energy_detector& detector,
                                                          bool follows)
{
    d_series.make(spectrum, detector.weights());
    double earlier = follows ? d_piece : 0;
    d_piece = 0;
    std::vector<burst> kept;
    for (const auto& [match, score] : candidates(spectrum, detector)) {
        const bin_range bins = d_series.lobe_of(spectrum, match);
        const auto overlaps = [&](const burst& other) {
            return bins.within(other.bins).size() > 0;
        };
        if (score < needed_by_piece || std::any_of(kept.begin(), kept.end(), overlaps)) {
            continue;
        }
        const replica_set_report set = d_series.measure(spectrum, match);
        const bool is_first = set.start == 0;
        const bool is_last = set.stop == spectrum.filled / spectrum.bin;
        const bool is_click = (is_first || is_last) &&
                              (set.stop - set.start) * spectrum.bin < click_edges * spectrum.taper;
        const double piece = is_click ? std::min(score, needed_by_pieces / 2) : score;
        if (is_first && earlier > 0 && earlier + piece > needed_by_pieces) {
            kept.push_back({ set, bins });
            earlier = 0;
        } else if (!is_click &&
                   score > needed_score(spectrum.nulls[d_series.bin_of(spectrum, match)])) {
            kept.push_back({ set, bins });
        } else if (is_last) {
            d_piece = std::max(d_piece, piece);
        }
    }
    return kept;
}

} // namespace gr::rydberg::dsp
