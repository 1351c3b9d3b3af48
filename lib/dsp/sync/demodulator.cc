// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "dsp/core/checks.h"
#include <utility>

namespace gr::rydberg::dsp {

namespace {

//! The symbols taken between decisions. More would save calls, and delay each frame further.
constexpr double symbols_per_step = 32;

void check_signatures(const demod_settings& wanted)
{
    const signature_table& all = wanted.signatures;
    require(all.empty() || all.size() == wanted.frequencies.size(), "signatures has ", all.size(),
            " rows, and frequencies ", wanted.frequencies.size(),
            "; give one for each carrier, or none");
    for (std::size_t carrier = 0; carrier < all.size(); ++carrier) {
        require_count("a row of signatures", all[carrier].size(), 1, 1024);
        require(all[carrier].size() == all[0].size(),
                "the rows of signatures must be equally long");
        for (const auto& gains : all[carrier]) {
            require(gains.size() == wanted.frequencies[carrier].size(),
                    "signatures needs a gain for each of a carrier's frequencies");
            for (const cfloat gain : gains) {
                require_finite("signatures", std::abs(gain));
            }
        }
    }
}

index checked_width(const demod_settings& wanted)
{
    require_positive("sample_rate", wanted.sample_rate);
    wanted.format.check();
    require_within("sample_rate / bit_rate", wanted.samples_per_symbol(), 2, 256);
    require_non_negative("max_offset", wanted.max_offset);
    require_non_negative("max_common_offset", wanted.max_common_offset);
    // At this limit the CFO crosses two resolution cells during a preamble, and smears its peak.
    require_within("max_drift", wanted.max_drift, 0, 2 * std::pow(wanted.resolution(), 2));
    require_within("max_clock_error", wanted.max_clock_error, 0, 1e-3);
    require_within("false_alarm_rate", wanted.false_alarm_rate, 1e-20, 1e3);
    require_non_negative("search_replicas", static_cast<double>(wanted.search_replicas));
    const index width = replica_count(wanted.frequencies);
    check_signatures(wanted);
    // Each replica keeps two frames, and the search's window, in a queue of twice that size.
    require_room(static_cast<double>(length(wanted.frequencies) * width) *
                     wanted.samples_per_symbol() *
                     static_cast<double>(4 * wanted.format.frame_symbols() +
                                         12 * wanted.format.preamble_symbols()),
                 "use fewer frequencies, a lower sample_rate or fewer payload_bits");
    const double half_width = wanted.format.symbol_rate * (1 + wanted.format.rolloff) / 2;
    for (const auto& row : wanted.frequencies) {
        for (const double frequency : row) {
            const double edge =
                half_width + wanted.cfo_range() + wanted.max_clock_error * std::abs(frequency);
            require(2 * edge <= wanted.sample_rate,
                    "with max_offset, max_common_offset and max_clock_error the signal reaches ",
                    edge, " Hz and would alias at a sample_rate of ", wanted.sample_rate,
                    " Hz; raise sample_rate");
        }
    }
    return width;
}

} // namespace

demodulator::demodulator(const settings& wanted)
    : d_width(checked_width(wanted)),
      d_data_symbols(wanted.format.data_symbols()),
      d_stride(ceil_index(symbols_per_step * wanted.samples_per_symbol())),
      d_search(wanted),
      d_fit(wanted),
      d_tracker(wanted),
      d_repair(wanted.format),
      d_wait(wanted.samples_per_symbol() *
             static_cast<double>(2 * wanted.format.frame_symbols() +
                                 2 * wanted.format.preamble_symbols())),
      d_waiting(wanted.frequencies.size())
{
    for (index carrier = 0; carrier < length(wanted.frequencies); ++carrier) {
        d_finders.emplace_back(wanted, carrier, d_search, d_fit, d_tracker);
    }
}

void demodulator::push(const inputs& in, index count)
{
    for (std::size_t carrier = 0; carrier < d_waiting.size(); ++carrier) {
        d_waiting[carrier].compact_if_cheap();
        d_waiting[carrier].append(static_cast<const cfloat*>(in[carrier]), count * d_width);
    }
}

// A frame that is repaired serves the others in turn.
void demodulator::repair_slips(index first_new)
{
    bool has_news = false;
    for (index k = first_new; k < length(d_frames); ++k) {
        has_news = d_repair.note(d_frames[k]) || !d_frames[k].evidence.power.empty() || has_news;
    }
    while (std::exchange(has_news, false) && d_finders.size() > 1) {
        for (frame& made : d_frames) {
            if (!made.evidence.power.empty()) {
                d_repair.repair(made);
                has_news = d_repair.note(made) || has_news;
            }
        }
    }
    d_repair.discard_before(static_cast<double>(received()) - 2 * d_wait);
}

//! A frame that other carriers may yet repair waits for them, and so do its own carrier's later
//! ones.
std::deque<frame>::iterator demodulator::next_frame()
{
    std::vector<index> waiting;
    return std::find_if(d_frames.begin(), d_frames.end(), [&](const frame& made) {
        if (!made.evidence.power.empty() && d_finders.size() > 1 && !d_drained &&
            static_cast<double>(received()) <= made.sync.start + d_wait) {
            waiting.push_back(made.carrier);
        }
        return std::find(waiting.begin(), waiting.end(), made.carrier) == waiting.end();
    });
}

index demodulator::step()
{
    while (next_frame() == d_frames.end()) {
        const index first = d_waiting[0].begin();
        const index count = std::min(d_stride, (d_waiting[0].end() - first) / d_width);
        const bool last = count < d_stride;
        if (last && (!finished() || d_drained)) {
            return 0;
        }
        const index first_new = length(d_frames);
        for (std::size_t carrier = 0; carrier < d_finders.size(); ++carrier) {
            d_finders[carrier].append(d_waiting[carrier].at(first), count, d_width);
            d_waiting[carrier].discard_before(first + count * d_width);
            d_finders[carrier].advance(last, d_frames);
        }
        repair_slips(first_new);
        d_drained = last;
    }
    const auto next = next_frame();
    d_current = std::move(*next);
    d_frames.erase(next);
    return d_data_symbols;
}

index demodulator::cut_frames() const
{
    index count = 0;
    for (const frame_finder& finder : d_finders) {
        count += finder.cut_frames();
    }
    return count;
}

} // namespace gr::rydberg::dsp
