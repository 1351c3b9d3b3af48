// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_finder.h"

#include "dsp/core/checks.h"
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace gr::rydberg::dsp {

namespace {

using sender = signature_book::sender;

//! The misfit of a signature from which on a frame may be a stranger's.
constexpr double doubtful = 0.008;

//! The Eb/N0 below which a frame found behind another may be a fit to noise.
constexpr double weakest_hidden = 0.5;

//! Of two frames at once, one that is far less like the carrier is a stranger's.
bool is_strangers(double misfit, double other) { return misfit > 3 * other + doubtful; }

//! Any carrier can acquire the common offset, so they share a number of replicas for that which
//! keeps the search faster than real time.
std::vector<double> scouts(const demod_settings& settings, index carrier)
{
    const std::vector<double>& all = settings.frequencies[carrier];
    const index share = std::max<index>(32 / length(settings.frequencies), 4);
    return { all.begin(), all.begin() + std::min(share, settings.searched(length(all))) };
}

} // namespace

detection_thresholds::detection_thresholds(const demod_settings& settings,
                                           index replicas,
                                           index hypotheses)
{
    const auto count = static_cast<double>(replicas);
    const auto symbols = static_cast<double>(settings.format.preamble_bits());
    // Two start times a symbol, each with every frequency hypothesis.
    const double per_symbol = settings.false_alarm_rate / settings.format.bit_rate;
    const double per_trial = std::min(per_symbol / (2 * static_cast<double>(hypotheses)), 0.5);
    // The fit then climbs between those trials. At a level u a smooth noise field has about
    // sqrt(u) peaks in a resolution cell, where the grid has 2, in each of time, offset and slope.
    const double peaks = std::sqrt(1.1 * boost::math::gamma_q_inv(count, per_trial)) / 2;
    score = boost::math::gamma_q_inv(count, per_trial / std::pow(std::max(peaks, 1.0), 3));

    // A preamble right at that threshold, all in one replica, as the coarse search sees
    // it: 2 dB down, on the search's scale, which ends at the preamble's length.
    screen = count - 1 + 0.6 * symbols * -std::expm1(-(score - count + 1) / (symbols - 1));

    // Data that all replicas share scores once for each, and could pass. Combined, it is
    // one real sequence, whose squared correlation is Beta(1/2, (n − 1)/2). Weights fitted
    // to the preamble add to that, but no more than they draw from noise at the threshold.
    const double from_data =
        boost::math::ibetac_inv(0.5, (symbols - 1) / 2, std::min(per_symbol, 0.5));
    coherence = std::max(from_data, score / (score + symbols));
}

frame_finder::frame_finder(const demod_settings& settings,
                           index carrier,
                           preamble_search& search,
                           frame_fit& fit,
                           offset_tracker& tracker)
    : d_carrier(carrier),
      d_frame_bits(settings.format.frame_bits()),
      d_preamble_bits(settings.format.preamble_bits()),
      d_search(search),
      d_fit(fit),
      d_tracker(tracker),
      d_replicas{ settings.frequencies[carrier],
                  std::vector<sample_queue<cfloat>>(settings.frequencies[carrier].size()) },
      d_signatures(settings, carrier),
      d_grid(
          search.plan({ d_replicas.frequencies.begin(),
                        d_replicas.frequencies.begin() + settings.searched(d_replicas.size()) })),
      d_thresholds(settings, settings.searched(d_replicas.size()), d_grid.size()),
      d_wide_grid(search.plan(scouts(settings, carrier))),
      d_wide_screen(detection_thresholds(settings, length(d_wide_grid.sway), d_grid.size()).screen),
      d_wide_from(settings.max_offset +
                  std::max(settings.max_common_offset / 2, settings.format.bit_rate / 4)),
      d_resolution(settings.resolution()),
      d_sample_rate(settings.sample_rate),
      // A frame may have begun a little before the stream, and still have all its payload.
      d_searched(-floor_index(search.separation()))
{
}

void frame_finder::append(const cfloat* rows, index count, index width)
{
    append_rows(d_replicas.samples, rows, count, width);
}

frame_finder::candidate frame_finder::judged(const frame_fit::preamble_match& match) const
{
    return { match.sync, match.score,
             d_signatures.judge(d_fit.model(), d_preamble_bits, match.sync.offset) };
}

bool frame_finder::is_clean(const candidate& found) const
{
    // A recorder's anti-alias filter alone can leave some per cent of a signature unexplained.
    return !found.verdict.contested && found.verdict.misfit <= 0.1 && !d_fit.model().correlated();
}

bool frame_finder::take_if_there(const frame_sync& due)
{
    const auto match = d_fit.match_preamble(d_replicas, due);
    if (!is_preamble(match) || !d_cadence.is_strong_enough(match.score)) {
        return false;
    }
    const candidate found = judged(match);
    if (!is_clean(found)) {
        return false;
    }
    d_cadence.note(found.sync, found.score, true);
    d_searched = ceil_index(found.sync.start + d_search.separation()) + 1;
    queue(found);
    return true;
}

void frame_finder::search(bool last)
{
    while (true) {
        const auto due = d_cadence.due(d_frame_bits, d_sample_rate);
        if (due && due->start > static_cast<double>(d_searched)) {
            if (ceil_index(due->position(d_preamble_bits)) + d_fit.reach() > received()) {
                if (!last) {
                    return;
                }
            } else if (take_if_there(*due)) {
                continue;
            }
            d_cadence.lose();
        }
        if (last ? d_searched >= received()
                 : d_search.needs(d_searched) + d_fit.reach() > received()) {
            return;
        }
        scan();
    }
}

void frame_finder::scan()
{
    const auto offsets = d_tracker.to_search(d_searched, d_searched + d_search.hop());
    const bool wide = offsets.reach > d_wide_from;
    for (const frame_sync& guess :
         d_search.scan(d_replicas, wide ? d_wide_grid : d_grid, offsets, d_searched,
                       wide ? d_wide_screen : d_thresholds.screen)) {
        const auto match = d_fit.match_preamble(d_replicas, guess);
        if (!is_preamble(match)) {
            continue;
        }
        const candidate found = judged(match);
        d_cadence.note(found.sync, found.score, is_clean(found));
        queue(found);
        if (!found.is_sure()) {
            probe_around(match.sync);
        }
    }
    d_searched += d_search.hop();
}

bool frame_finder::is_preamble(const frame_fit::preamble_match& match) const
{
    return match.score > d_thresholds.score && match.coherence > d_thresholds.coherence;
}

// This carrier's preamble may be no more than a shoulder of another's peak.
void frame_finder::probe_around(const frame_sync& peak)
{
    for (const auto& [symbols, cells] :
         { std::pair(-0.8, 0.0), { 0.8, 0.0 }, { 0.0, -0.8 }, { 0.0, 0.8 } }) {
        frame_sync beside = peak;
        beside.start += symbols * peak.period;
        beside.offset += cells * d_resolution;
        const auto match = d_fit.match_preamble(d_replicas, beside, false);
        if (!is_preamble(match)) {
            continue;
        }
        auto verdict = d_signatures.judge(d_fit.model(), d_preamble_bits, beside.offset);
        if (verdict.contested && verdict.from != sender::other) {
            verdict.from = sender::mixed;
            queue({ beside, match.score, std::move(verdict) });
        }
    }
}

void frame_finder::queue(candidate found)
{
    const double misfit = found.verdict.misfit;
    if (found.is_sure() && overlaps_previous(found.sync) &&
        is_strangers(misfit, d_previous_misfit)) {
        return;
    }
    for (index k = length(d_pending) - 1; found.is_sure() && k >= 0; --k) {
        const candidate& earlier = d_pending[k];
        if (!earlier.is_sure() || found.sync.position(2) >= end_of(earlier.sync)) {
            continue;
        }
        const bool same = found.sync.start - earlier.sync.start <= d_search.separation();
        const bool evicts = is_strangers(earlier.verdict.misfit, misfit);
        if (!evicts && (is_strangers(misfit, earlier.verdict.misfit) ||
                        (same && found.score <= earlier.score))) {
            return;
        }
        if (evicts || same) {
            d_pending.erase(d_pending.begin() + k);
        }
    }
    if (found.is_sure()) {
        d_tracker.note(found.sync);
    }
    d_pending.push_back(std::move(found));
}

bool frame_finder::overlaps_previous(const frame_sync& sync) const
{
    return sync.position(2) < d_previous_end;
}

bool frame_finder::is_decidable(const candidate& next) const
{
    const frame_sync& sync = next.sync;
    if (next.verdict.from == sender::other && has_rival(next)) {
        return true;
    }
    const bool in_doubt = overlaps_previous(sync) || next.verdict.misfit > doubtful;
    const double rivals_until = in_doubt ? end_of(sync) : sync.start + d_search.separation();
    return received() >= ceil_index(end_of(sync)) + d_fit.reach() &&
           static_cast<double>(d_searched) > rivals_until;
}

signature_book::verdict frame_finder::credit(const frame& made) const
{
    auto verdict = d_signatures.judge(d_fit.model(), d_frame_bits, made.offset);
    // A fit that starts on another carrier's preamble can settle on this one's payload.
    verdict.own_fits_best = verdict.own_fits_best && std::abs(d_fit.preamble_level() - 1) < 0.4;
    return verdict;
}

// A far stronger preamble can hide this carrier's. The payload just fitted gives its gains exactly
// enough to null it and look again.
std::optional<frame> frame_finder::own_frame(const candidate& next, frame made)
{
    if (!next.verdict.contested && !(made.interference && next.verdict.misfit > doubtful)) {
        return made;
    }
    const auto first = credit(made);
    const bool fits = first.own_fits_best || !next.verdict.contested;
    if (made.interference && !(fits && first.misfit <= doubtful)) {
        frame hidden = d_fit.demodulate(d_replicas, made.sync, d_fit.model().gains(), true);
        const auto second = credit(hidden);
        if (second.own_fits_best && d_fit.model().level() > weakest_hidden &&
            (!fits || is_strangers(first.misfit, second.misfit))) {
            return hidden;
        }
    }
    return fits ? std::optional(std::move(made)) : std::nullopt;
}

//! Whether this carrier has a likelier frame at the time of another's.
bool frame_finder::has_rival(const candidate& next) const
{
    return overlaps_previous(next.sync) ||
           std::any_of(d_pending.begin(), d_pending.end(), [&](const candidate& later) {
               return later.verdict.from != sender::other &&
                      later.sync.position(2) < end_of(next.sync);
           });
}

// A preamble inside a frame means either that samples were dropped and a new frame has
// begun, or that the payload happens to hold the preamble. In the second case the outer
// frame is followed on time by another, or by silence.
void frame_finder::decide(const candidate& next, std::deque<frame>& frames)
{
    const frame_sync& sync = next.sync;
    if (sync.start - d_previous_start <= d_search.separation() ||
        (next.verdict.from == sender::other && has_rival(next))) {
        return;
    }
    const bool inner = overlaps_previous(sync);
    const auto follows_outer = [&](const candidate& later) {
        return later.verdict.from != sender::other && !overlaps_previous(later.sync) &&
               later.sync.position(2) < end_of(sync);
    };
    if (inner && std::any_of(d_pending.begin(), d_pending.end(), follows_outer)) {
        return;
    }
    // The symbol period from the preamble alone is too coarse to tell where the frame ends.
    frame made = d_fit.demodulate(d_replicas, sync, next.verdict.others, !next.is_sure());
    if (made.sync.position(d_frame_bits - 1) > static_cast<double>(received())) {
        if (next.verdict.from != sender::other) {
            d_cut_frames += inner ? 0 : 1;
            d_previous_start = sync.start;
        }
        return;
    }
    if (inner &&
        !(d_fit.relative_power(ceil_index((d_previous_end - sync.start) / sync.period)) > 0.4)) {
        return;
    }
    std::optional<frame> own = own_frame(next, std::move(made));
    if (!own) {
        return;
    }
    own->carrier = d_carrier;
    d_tracker.note(own->sync);
    d_cadence.refine(own->sync, !own->interference);
    d_previous_start = own->sync.start;
    d_previous_end = end_of(own->sync);
    d_previous_misfit = next.is_sure() ? next.verdict.misfit : 1;
    frames.push_back(std::move(*own));
}

void frame_finder::advance(bool last, std::deque<frame>& frames)
{
    search(last);
    while (!d_pending.empty() && (last || is_decidable(d_pending.front()))) {
        const candidate next = std::move(d_pending.front());
        d_pending.pop_front();
        decide(next, frames);
    }
    const index oldest = d_pending.empty()
                             ? d_searched
                             : std::min(d_searched, floor_index(d_pending.front().sync.start));
    for (auto& samples : d_replicas.samples) {
        samples.discard_before(oldest - d_fit.reach());
        samples.compact_if_cheap();
    }
}

} // namespace gr::rydberg::dsp
