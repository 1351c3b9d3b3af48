// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_assigner.h"

namespace gr::rydberg::dsp {

namespace {

//! The mismatch of a steering vector above which a frame may be an interferer's. Empirical: a lower
//! one rejects interferers that are more like the carrier, and delays more frames by a frame.
constexpr double suspect_mismatch = 0.008;

//! Of two frames at once, one with this many times the other's mismatch is an interferer's. An
//! error of the model raises both, so their ratio is used. Empirical.
constexpr double interferer_ratio = 3;

//! The Eb/N0, −3 dB, below which a frame found under another may be a fit to noise. Empirical.
constexpr double min_hidden_snr = 0.5;

//! A preamble has 1 times its payload's amplitude, and 0 times that of another carrier's payload.
//! The limit on the distance from 1 is a little short of halfway.
constexpr double preamble_level_tolerance = 0.4;

//! The errors of two fits can make frames that follow each other overlap, by less than this.
constexpr index overlap_symbols = 2;

//! In resolution cells: the fit can move a CFO a little beyond the range that was searched.
constexpr double cfo_margin = 3;

bool is_interferer(double mismatch, double rival_mismatch)
{
    return mismatch > interferer_ratio * rival_mismatch + suspect_mismatch;
}

} // namespace

carrier_assigner::carrier_assigner(const demod_settings& settings, index carrier)
    : d_carrier(carrier),
      d_frame_symbols(settings.format.frame_symbols()),
      d_preamble_symbols(settings.format.preamble_symbols()),
      d_separation(settings.separation()),
      d_classifier(settings.frequencies,
                   settings.signatures,
                   carrier,
                   settings.searched(length(settings.frequencies[carrier])),
                   settings.cfo_range() + cfo_margin * settings.resolution())
{
}

bool carrier_assigner::begins_before(const frame_sync& sync, double end)
{
    return sync.position(overlap_symbols) < end;
}

frame_candidate carrier_assigner::classify(const frame_fit::preamble_match& match,
                                           const array_model& model) const
{
    return { match.sync, match.score,
             d_classifier.classify(model, d_preamble_symbols, match.sync.cfo) };
}

bool carrier_assigner::add(frame_candidate found)
{
    const bool own = found.is_own();
    const double mismatch = found.source.mismatch;
    if (own && overlaps_previous(found.sync) && is_interferer(mismatch, d_mismatch)) {
        return false;
    }
    for (index k = length(d_pending) - 1; own && k >= 0; --k) {
        const frame_candidate& earlier = d_pending[k];
        if (!earlier.is_own() || !begins_before(found.sync, end_of(earlier.sync))) {
            continue;
        }
        const bool same = found.sync.start - earlier.sync.start <= d_separation;
        const bool evicts = is_interferer(earlier.source.mismatch, mismatch);
        if (!evicts && (is_interferer(mismatch, earlier.source.mismatch) ||
                        (same && found.score <= earlier.score))) {
            return false;
        }
        if (evicts || same) {
            d_pending.erase(d_pending.begin() + k);
        }
    }
    d_pending.push_back(std::move(found));
    return own;
}

void carrier_assigner::add_shoulder(frame_candidate found)
{
    if (found.source.shared && !found.is_other()) {
        found.source.origin = frame_origin::mixed;
        d_pending.push_back(std::move(found));
    }
}

frame_candidate carrier_assigner::take_next()
{
    frame_candidate next = std::move(d_pending.front());
    d_pending.pop_front();
    return next;
}

bool carrier_assigner::is_outranked(const frame_candidate& next) const
{
    const auto is_rival = [&](const frame_candidate& later) {
        return !later.is_other() && begins_before(later.sync, end_of(next.sync));
    };
    return next.is_other() && (overlaps_previous(next.sync) ||
                               std::any_of(d_pending.begin(), d_pending.end(), is_rival));
}

double carrier_assigner::rivals_until(const frame_candidate& next) const
{
    const bool in_doubt = overlaps_previous(next.sync) || next.source.mismatch > suspect_mismatch;
    return in_doubt ? end_of(next.sync) : next.sync.start + d_separation;
}

bool carrier_assigner::previous_has_successor(const frame_sync& sync) const
{
    return std::any_of(d_pending.begin(), d_pending.end(), [&](const frame_candidate& later) {
        return !later.is_other() && !overlaps_previous(later.sync) &&
               begins_before(later.sync, end_of(sync));
    });
}

classification carrier_assigner::classify_frame(const frame& made, const frame_fit& fit) const
{
    classification found = d_classifier.classify(fit.model(), d_frame_symbols, made.cfo);
    // A fit that starts on another carrier's preamble can settle on this one's payload.
    found.own_fits_best =
        found.own_fits_best && std::abs(fit.preamble_level() - 1) < preamble_level_tolerance;
    return found;
}

// A far stronger preamble can hide this carrier's. The payload just fitted gives the stronger
// emitter's steering vector exactly enough to null it and look again.
std::optional<frame> carrier_assigner::own_frame(const classification& by_preamble,
                                                 frame made,
                                                 frame_fit& fit,
                                                 const replica_set& replicas) const
{
    if (!by_preamble.shared && !(made.interference && by_preamble.mismatch > suspect_mismatch)) {
        return made;
    }
    const classification first = classify_frame(made, fit);
    const bool fits = first.own_fits_best || !by_preamble.shared;
    if (made.interference && !(fits && first.mismatch <= suspect_mismatch)) {
        frame hidden = fit.demodulate(replicas, made.sync, fit.model().gains(), true);
        const classification second = classify_frame(hidden, fit);
        if (second.own_fits_best && fit.model().combined_snr() > min_hidden_snr &&
            (!fits || is_interferer(first.mismatch, second.mismatch))) {
            return hidden;
        }
    }
    return fits ? std::optional(std::move(made)) : std::nullopt;
}

std::optional<frame> carrier_assigner::assign(const frame_candidate& next,
                                              frame made,
                                              frame_fit& fit,
                                              const replica_set& replicas)
{
    std::optional<frame> own = own_frame(next.source, std::move(made), fit, replicas);
    if (own) {
        own->carrier = d_carrier;
        d_end = end_of(own->sync);
        d_mismatch = next.is_own() ? next.source.mismatch : 1;
    }
    return own;
}

} // namespace gr::rydberg::dsp
