// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_finder.h"

#include "change_point.h"
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! In dwells: how far the search looks ahead, and its shortest and longest step.
constexpr double step_horizon = 2.6;
constexpr double shortest_step = 0.125;
constexpr double longest_step = 1.5;

//! The cost of a step whose length is further than `usual_unevenness` from the dwell, and that of
//! one out of turn. It is more than noise gains by either.
constexpr float irregular_cost = 15;
constexpr double usual_unevenness = 0.28;

//! A setting is shown if it beats each other by this many times the root of its number of frames.
constexpr float shown_margin = 3.5F;

//! A blank is sought within this share of a dwell, if the frames beyond it all have such a score.
constexpr double blank_reach = 0.6;
constexpr float clear_score = 2.5F;

//! The change is sought within so many hops of where the frames put it.
constexpr index edge_hops = 2;

} // namespace

step_finder::step_finder(const step_settings& settings)
    : d_scorer(settings),
      d_settings(length(settings.rates)),
      d_dwell(settings.dwell * settings.sample_rate / static_cast<double>(hop())),
      d_settling(ceil_index(settings.settling * settings.sample_rate))
{
}

//! Returns its setting and its number of frames.
std::pair<index, index> step_finder::first_of_likeliest_run(index frames) const
{
    struct path {
        float score = -1e30F;
        index first_setting = 0;
        index first_frames = 0;
    };
    const index shortest = std::min(ceil_index(shortest_step * d_dwell) + 1, frames);
    const index longest = ceil_index(longest_step * d_dwell);
    std::vector<float> costs(longest + 1);
    for (index d = 0; d <= longest; ++d) {
        const double off = std::abs(static_cast<double>(d) / d_dwell - 1) / usual_unevenness;
        costs[d] = off < 1 ? static_cast<float>(off * off) : irregular_cost;
    }
    std::vector<float> sums((frames + 1) * d_settings);
    for (index i = 0; i < frames * d_settings; ++i) {
        sums[i + d_settings] = sums[i] + d_scores[i];
    }

    // The best path that enters each setting at each frame
    std::vector<path> entering((frames + 1) * d_settings);
    for (index s = 0; s < d_settings; ++s) {
        const bool is_next = !d_last_setting || s == (*d_last_setting + 1) % d_settings;
        entering[s] = { is_next ? 0 : -irregular_cost, s, 0 };
    }
    std::vector<path> ending(d_settings);
    const auto by_score = [](const path& a, const path& b) { return a.score < b.score; };
    for (index t = 1; t <= frames; ++t) {
        for (index s = 0; s < d_settings; ++s) {
            ending[s] = {};
            const bool may_be_cut = t == frames || !d_last_setting;
            for (index d = may_be_cut ? 1 : shortest; d <= std::min(longest, t); ++d) {
                // The stream's start and the horizon each cut a step short.
                const bool is_cut = t == frames || (t == d && !d_last_setting);
                if (d < shortest && !is_cut) {
                    continue;
                }
                const path& from = entering[(t - d) * d_settings + s];
                const float score = from.score + sums[t * d_settings + s] -
                                    sums[(t - d) * d_settings + s] -
                                    (is_cut && static_cast<double>(d) < d_dwell ? 0 : costs[d]);
                if (score > ending[s].score) {
                    ending[s] = { score, from.first_setting, t == d ? d : from.first_frames };
                }
            }
        }
        path out_of_turn = *std::max_element(ending.begin(), ending.end(), by_score);
        out_of_turn.score -= irregular_cost;
        for (index s = 0; s < d_settings; ++s) {
            entering[t * d_settings + (s + 1) % d_settings] =
                std::max(ending[s], out_of_turn, by_score);
        }
    }
    const path best = *std::max_element(ending.begin(), ending.end(), by_score);
    return { best.first_setting, best.first_frames };
}

bool step_finder::is_shown(index setting, index frames) const
{
    std::vector<float> sums(d_settings);
    for (index i = 0; i < frames * d_settings; ++i) {
        sums[i % d_settings] += d_scores[i];
    }
    const float own = std::exchange(sums[setting], -1e30F);
    return own - *std::max_element(sums.begin(), sums.end()) >
           shown_margin * std::sqrt(static_cast<float>(frames));
}

//! How many frames from `first` on, going in a direction, lack a setting that the later ones show.
//! A generator may turn its output off while it switches.
index step_finder::blank_frames(index setting, index first, index direction) const
{
    const index count =
        std::min(ceil_index(blank_reach * d_dwell), direction > 0 ? frames() - first : first + 1);
    const auto score = [&](index n) {
        return d_scores[(first + direction * n) * d_settings + setting];
    };
    float level = 1e30F;
    for (index n = count - count / 4; n < count; ++n) {
        level = std::min(level, score(n));
    }
    index blank = 0;
    while (level > clear_score && blank < count - count / 4 && score(blank) < level / 2) {
        ++blank;
    }
    return count < 8 ? 0 : blank;
}

//! Moves the end of a step of so many frames to the change, and returns where the next is clean.
index step_finder::find_edges(found_step& step, index count) const
{
    const index ends =
        std::max(step.end - hop() * blank_frames(step.setting, count - 1, -1), step.clean_begin);
    const index begins = step.end + hop() * blank_frames((step.setting + 1) % d_settings, count, 1);
    const index first = std::max(ends - edge_hops * hop(), step.clean_begin);
    const index last = std::min(begins + edge_hops * hop(), d_samples.end());
    const index span = std::min(2 * edge_hops * hop(), last - first);
    const auto steady_before =
        steady_samples(d_samples.at(first), 1, first - step.clean_begin, span);
    const auto steady_after =
        steady_samples(d_samples.at(last - 1), -1, d_samples.end() - last, span);
    // A weak signal does not show the change, but neither does it spoil the other step.
    const index guard = hop() / 2;
    index before = steady_before ? first + *steady_before : ends - guard;
    index after = steady_after ? last - *steady_after : begins + guard;
    if (ends == begins && steady_before.has_value() != steady_after.has_value()) {
        before = steady_before ? before : after - guard;
        after = steady_after ? after : before + guard;
    }
    step.clean_end = std::max(std::min(before, after), step.clean_begin);
    step.end = std::max(step.clean_end, step.begin + 1);
    return std::max({ before, after, step.end + d_settling });
}

std::optional<found_step> step_finder::next(bool has_ended)
{
    d_samples.discard_before(std::min(d_begin, d_first_frame * hop()));
    const index horizon = ceil_index(step_horizon * d_dwell);
    for (index first = (d_first_frame + frames()) * hop();
         frames() < horizon && first + d_scorer.size() <= d_samples.end(); first += hop()) {
        d_scorer.score(d_samples.at(first), d_scores);
    }
    if (frames() == 0 || (frames() < horizon && !has_ended)) {
        return std::nullopt;
    }
    const auto [setting, count] = first_of_likeliest_run(frames());
    // A frame stands for the hop around its middle.
    found_step step{ setting, is_shown(setting, count),
                     d_begin, d_clean_begin,
                     0,       (d_first_frame + count) * hop() + hop() / 2 };
    // No frame shows a change that is close to the stream's start or end.
    const index unseen = edge_hops * hop();
    if (!d_last_setting) {
        step.clean_begin = unseen;
    }
    if (count == frames()) {
        step.end = d_samples.end();
        step.clean_begin = std::min(step.clean_begin, step.end);
        step.clean_end = std::max(step.end - unseen, step.clean_begin);
    } else if (step.clean_begin < step.end) {
        d_clean_begin = find_edges(step, count);
    } else {
        d_clean_begin = std::max(step.clean_begin, step.end + hop());
        step.clean_end = step.clean_begin = step.end = std::max(step.end, step.begin);
    }
    d_begin = step.end;
    d_last_setting = setting;
    d_first_frame += count;
    d_scores.erase(d_scores.begin(), d_scores.begin() + count * d_settings);
    return step;
}

} // namespace gr::rydberg::dsp
