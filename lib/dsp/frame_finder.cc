// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_finder.h"

#include "checks.h"
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

namespace gr::rydberg::dsp {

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
                           frame_fit& fit)
    : d_carrier(carrier),
      d_frame_bits(settings.format.frame_bits()),
      d_search(search),
      d_fit(fit),
      d_replicas{ settings.frequencies[carrier],
                  std::vector<sample_queue<cfloat>>(settings.frequencies[carrier].size()) },
      d_grid(
          search.plan({ d_replicas.frequencies.begin(),
                        d_replicas.frequencies.begin() + settings.searched(d_replicas.size()) })),
      d_thresholds(settings, settings.searched(d_replicas.size()), d_grid.size()),
      // A frame may have begun a little before the stream, and still have all its payload.
      d_searched(-floor_index(search.separation()))
{
}

void frame_finder::append(const cfloat* rows, index count, index width)
{
    append_rows(d_replicas.samples, rows, count, width);
}

void frame_finder::scan()
{
    for (const frame_sync& guess :
         d_search.scan(d_replicas, d_grid, d_searched, d_thresholds.screen)) {
        const auto match = d_fit.match_preamble(d_replicas, guess);
        if (!(match.score > d_thresholds.score && match.coherence > d_thresholds.coherence)) {
            continue;
        }
        if (d_pending.empty() ||
            match.sync.start - d_pending.back().sync.start > d_search.separation()) {
            d_pending.push_back(match);
        } else if (match.score > d_pending.back().score) {
            d_pending.back() = match;
        }
    }
    d_searched += d_search.hop();
}

bool frame_finder::overlaps_previous(const frame_sync& sync) const
{
    return sync.position(2) < d_previous_end;
}

bool frame_finder::is_decidable(const frame_sync& sync) const
{
    const double rivals_until =
        overlaps_previous(sync) ? end_of(sync) : sync.start + d_search.separation();
    return received() >= ceil_index(end_of(sync)) + d_fit.reach() &&
           static_cast<double>(d_searched) > rivals_until;
}

// A preamble inside a frame means either that samples were dropped and a new frame has
// begun, or that the payload happens to hold the preamble. In the second case the outer
// frame is followed on time by another, or by silence.
void frame_finder::decide(const frame_sync& sync, std::deque<frame>& frames)
{
    const bool inner = overlaps_previous(sync);
    const auto follows_outer = [&](const frame_fit::preamble_match& later) {
        return !overlaps_previous(later.sync) && later.sync.position(2) < end_of(sync);
    };
    if (inner && std::any_of(d_pending.begin(), d_pending.end(), follows_outer)) {
        return;
    }
    // The symbol period from the preamble alone is too coarse to tell where the frame ends.
    frame made = d_fit.demodulate(d_replicas, sync);
    if (made.sync.position(d_frame_bits - 1) > static_cast<double>(received())) {
        d_cut_frames += inner ? 0 : 1;
        return;
    }
    if (inner &&
        !(d_fit.relative_power(ceil_index((d_previous_end - sync.start) / sync.period)) > 0.4)) {
        return;
    }
    made.carrier = d_carrier;
    d_previous_end = end_of(made.sync);
    frames.push_back(std::move(made));
}

void frame_finder::advance(bool last, std::deque<frame>& frames)
{
    while (last ? d_searched < received()
                : d_search.needs(d_searched) + d_fit.reach() <= received()) {
        scan();
    }
    while (!d_pending.empty() && (last || is_decidable(d_pending.front().sync))) {
        const frame_sync sync = d_pending.front().sync;
        d_pending.pop_front();
        decide(sync, frames);
    }
    const index oldest = d_pending.empty()
                             ? d_searched
                             : std::min(d_searched, floor_index(d_pending.front().sync.start));
    for (auto& samples : d_replicas.samples) {
        samples.discard_before(oldest - d_fit.reach());
    }
}

} // namespace gr::rydberg::dsp
