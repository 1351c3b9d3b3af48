// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_finder.h"

namespace gr::rydberg::dsp {

namespace {

using guess_kind = frame_fit::guess_kind;

//! Any carrier can acquire the common CFO. So all share this many replicas for that wide search,
//! which keeps it faster than real time, but each has a few at least.
constexpr index acquisition_replicas = 32;
constexpr index min_acquisition_replicas = 4;

//! In symbols and in resolution cells: just inside the correlation peak's first null, at 1.
constexpr double shoulder = 0.8;

//! Past the outer frame's end, a true frame keeps 1 times its preamble's power, and one that the
//! outer payload imitated has 0. The limit is a little short of halfway.
constexpr double min_tail_power = 0.4;

//! A recorder's anti-alias filter alone can leave a mismatch of some per cent.
constexpr double max_clean_mismatch = 0.1;

std::vector<double> lowest(const std::vector<double>& frequencies, index count)
{
    return { frequencies.begin(), frequencies.begin() + count };
}

index acquisition_subset(index carriers, index searched)
{
    return std::min(std::max(acquisition_replicas / carriers, min_acquisition_replicas), searched);
}

} // namespace

frame_finder::frame_finder(const demod_settings& settings,
                           index carrier,
                           preamble_search& search,
                           frame_fit& fit,
                           cfo_tracker& tracker)
    : d_frame_symbols(settings.format.frame_symbols()),
      d_preamble_symbols(settings.format.preamble_symbols()),
      d_separation(settings.separation()),
      d_resolution(settings.resolution()),
      d_sample_rate(settings.sample_rate),
      d_search(search),
      d_fit(fit),
      d_tracker(tracker),
      d_replicas{ settings.frequencies[carrier],
                  std::vector<sample_queue<cfloat>>(settings.frequencies[carrier].size()) },
      d_assigner(settings, carrier),
      d_grid(search.plan(lowest(d_replicas.frequencies, settings.searched(d_replicas.size())))),
      d_thresholds(settings.format, settings.false_alarm_rate, d_grid.replicas(), d_grid.size()),
      d_acquisition_grid(
          search.plan(lowest(d_replicas.frequencies,
                             acquisition_subset(length(settings.frequencies), d_grid.replicas())))),
      d_acquisition_threshold(cfar_thresholds(settings.format,
                                              settings.false_alarm_rate,
                                              d_acquisition_grid.replicas(),
                                              d_grid.size())
                                  .coarse),
      // A search within a quarter of the symbol rate is cheap enough to use every replica.
      d_acquisition_from(settings.max_offset +
                         std::max(settings.max_common_offset / 2, settings.format.symbol_rate / 4)),
      // A frame may have begun a little before the stream, and still have all its payload.
      d_searched(-floor_index(d_separation))
{
}

void frame_finder::append(const cfloat* rows, index count, index width)
{
    append_rows(d_replicas.samples, rows, count, width);
}

std::optional<frame_candidate> frame_finder::detect(const frame_sync& guess, guess_kind kind)
{
    const auto match = d_fit.match_preamble(d_replicas, guess, kind);
    if (match.score > d_thresholds.score && match.coherence > d_thresholds.coherence) {
        return d_assigner.classify(match, d_fit.model());
    }
    // Pieces tell frequencies apart less well, so they may not decide between carriers.
    if (kind != guess_kind::exact && match.piecewise > d_thresholds.piecewise) {
        frame_candidate found = d_assigner.classify(match, d_fit.model());
        return found.source.shared ? std::nullopt : std::optional(std::move(found));
    }
    return std::nullopt;
}

//! Whether nothing suggests a second emitter. The mean of gains that move fits no steering vector.
bool frame_finder::is_clean(const frame_candidate& found) const
{
    return !found.source.shared && (d_moving || found.source.mismatch <= max_clean_mismatch) &&
           !(d_moving ? d_fit.hears_interferer() : d_fit.model().correlated());
}

void frame_finder::queue(const frame_candidate& found, bool clean)
{
    d_flywheel.note(found.sync, found.score, clean);
    if (d_assigner.add(found)) {
        d_tracker.note(found.sync);
    }
}

bool frame_finder::confirm(const frame_sync& predicted)
{
    const auto found = detect(predicted, d_moving ? guess_kind::moving : guess_kind::near);
    if (!found || !(d_moving || d_flywheel.is_strong_enough(found->score)) || !is_clean(*found)) {
        return false;
    }
    queue(*found, true);
    d_searched = ceil_index(found->sync.start + d_separation) + 1;
    return true;
}

void frame_finder::search(bool last)
{
    while (true) {
        const auto due = d_flywheel.predict(d_frame_symbols, d_sample_rate);
        if (due && due->start > static_cast<double>(d_searched)) {
            if (ceil_index(due->position(d_preamble_symbols)) + d_fit.margin() > received()) {
                if (!last) {
                    return;
                }
            } else if (confirm(*due)) {
                continue;
            }
            d_flywheel.lose_lock();
        }
        if (last ? d_searched >= received()
                 : d_search.needs(d_searched) + d_fit.margin() > received()) {
            return;
        }
        scan();
    }
}

void frame_finder::scan()
{
    const auto band = d_tracker.to_search(d_searched, d_searched + d_search.hop());
    const bool acquiring = band.half_width > d_acquisition_from;
    for (const frame_sync& guess :
         d_search.scan(d_replicas, acquiring ? d_acquisition_grid : d_grid, band, d_searched,
                       acquiring ? d_acquisition_threshold : d_thresholds.coarse)) {
        if (const auto found = detect(guess, guess_kind::near)) {
            queue(*found, is_clean(*found));
            if (!found->is_own()) {
                probe_shoulders(found->sync);
            }
        }
    }
    d_searched += d_search.hop();
}

// This carrier's preamble may be no more than a shoulder of another's correlation peak.
void frame_finder::probe_shoulders(const frame_sync& peak)
{
    for (const auto& [symbols, cells] :
         { std::pair(-shoulder, 0.0), { shoulder, 0.0 }, { 0.0, -shoulder }, { 0.0, shoulder } }) {
        frame_sync beside = peak;
        beside.start += symbols * peak.period;
        beside.cfo += cells * d_resolution;
        if (auto found = detect(beside, guess_kind::exact)) {
            d_assigner.add_shoulder(std::move(*found));
        }
    }
}

bool frame_finder::is_decidable(const frame_candidate& next) const
{
    return d_assigner.is_outranked(next) ||
           (received() >= ceil_index(next.sync.position(d_frame_symbols + d_preamble_symbols)) +
                              d_fit.margin() &&
            static_cast<double>(d_searched) > d_assigner.rivals_until(next));
}

// A preamble inside a frame means either that samples were dropped and a new frame has
// begun, or that the payload happens to hold the preamble. In the second case the outer
// frame is followed on time by another, or by silence.
void frame_finder::decide(const frame_candidate& next, std::deque<frame>& frames)
{
    const frame_sync& sync = next.sync;
    const bool inner = d_assigner.overlaps_previous(sync);
    if (sync.start - d_previous_start <= d_separation || d_assigner.is_outranked(next) ||
        (inner && d_assigner.previous_has_successor(sync))) {
        return;
    }
    // The symbol period from the preamble alone is too coarse to tell where the frame ends.
    frame made = d_fit.demodulate(d_replicas, sync, next.source.others, !next.is_own());
    if (made.sync.position(d_frame_symbols - 1) > static_cast<double>(received())) {
        if (!next.is_other()) {
            d_cut_frames += inner ? 0 : 1;
            d_previous_start = sync.start;
        }
        return;
    }
    if (inner) {
        const index tail = ceil_index((d_assigner.previous_end() - sync.start) / sync.period);
        if (!(d_fit.relative_power(tail) > min_tail_power)) {
            return;
        }
    }
    if (auto own = d_assigner.assign(next, std::move(made), d_fit, d_replicas)) {
        d_tracker.note(own->sync);
        d_flywheel.refine(own->sync, !own->interference);
        d_previous_start = own->sync.start;
        d_moving = !own->amplitudes.empty();
        frames.push_back(std::move(*own));
    }
}

void frame_finder::advance(bool last, std::deque<frame>& frames)
{
    search(last);
    const auto& pending = d_assigner.pending();
    while (!pending.empty() && (last || is_decidable(pending.front()))) {
        decide(d_assigner.take_next(), frames);
    }
    const index oldest = pending.empty()
                             ? d_searched
                             : std::min(d_searched, floor_index(pending.front().sync.start));
    for (auto& samples : d_replicas.samples) {
        samples.discard_before(oldest - d_fit.margin());
        samples.compact_if_cheap();
    }
}

} // namespace gr::rydberg::dsp
