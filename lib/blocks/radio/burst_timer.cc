// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_block.h"
#include "dsp/core/checks.h"
#include "radio_blocks.h"
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <chrono>
#include <thread>

namespace gr::rydberg {

namespace {

// Times in seconds. From the first samples to the start, for the other blocks to get going:
constexpr double start_delay = 0.25;
// The time to spare at a restart, which doubles while bursts fail within `short_burst`. A usrp_sink
// waits for a second at most.
constexpr double least_margin = 0.01;
constexpr double most_margin = 0.64;
constexpr double short_burst = 0.5;
// From UHD's send() to the radio's output, at most
constexpr double transit = 5e-3;
// gr-uhd sleeps for 0.1 s between its polls for the radio's reports.
constexpr double report_delay = 0.13;
// No radio's own buffer is taken to hold more samples.
constexpr dsp::index largest_buffer = 1 << 18;
// A gap that has grown to this may never end.
constexpr double hopeless_gap = 2;

//! The DRAM takes 32 pieces, whatever their length, and each must be of whole words of its memory.
dsp::index piece_length(double sample_rate, bool in_dram)
{
    constexpr dsp::index word = 64;
    const dsp::index words = dsp::ceil_index(sample_rate * (in_dram ? 10e-3 : 5e-3) / word);
    return std::min<dsp::index>(words * word, 1 << 18);
}

class burst_timer_impl : public burst_timer
{
public:
    explicit burst_timer_impl(settings wanted)
        : gr::block("burst_timer",
                    streams<gr_complex>(wanted.channels),
                    streams<gr_complex>(wanted.channels)),
          d_given(std::move(wanted)),
          d_piece(piece_length(d_given.sample_rate, !d_given.events))
    {
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 0; port < d_given.channels; ++port) {
            set_min_output_buffer(port, (d_given.events ? 4 : 3) * d_piece);
        }
    }

    int piece() const override { return static_cast<int>(d_piece); }

    bool start() override
    {
        d_run = {};
        d_given.log->await_origin(d_given.events ? report_delay : 0);
        return gr::block::start();
    }

    bool stop() override
    {
        d_given.log->end();
        return gr::block::stop();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        // The scheduler would end a block that needs more than a finished input has.
        std::fill(required.begin(), required.end(), has_ended() ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        dsp::index available = *std::min_element(ninput_items.begin(), ninput_items.end());
        if (d_given.samples > 0) {
            available = std::min(available, d_given.samples - d_run.position);
        }
        if (d_run.phase == stage::waiting) {
            begin();
        }
        if (d_run.phase == stage::sending || d_run.phase == stage::draining) {
            look_for_failure();
        }
        if (d_run.phase == stage::sending && has_ended()) {
            d_run.phase = stage::closing;
        }
        switch (d_run.phase) {
        case stage::sending:
            return send(std::min<dsp::index>(available, noutput_items), input_items, output_items);
        case stage::skipping:
            skip(available);
            return 0;
        case stage::closing:
            return close_burst(noutput_items, output_items);
        default:
            return drain();
        }
    }

private:
    enum class stage { waiting, sending, skipping, closing, draining };

    //! Places in the signal count from its first sample, whether sent or not.
    struct run {
        stage phase = stage::waiting;
        double origin = 0;
        dsp::index position = 0;     //!< the next place
        dsp::index burst_start = 0;  //!< the place at which this burst began,
        dsp::index burst_output = 0; //!< and the output items before it
        bool is_open = false;        //!< whether any of it has been written
        dsp::index handed = 0;       //!< UHD had all before this place, at the last look
        double failed_at = 0;
        double margin = 0;
        dsp::index resume_at = 0;
        bool has_warned = false;
        std::optional<std::chrono::steady_clock::time_point> played_by;
    };

    double seconds_of(dsp::index samples) const
    {
        return static_cast<double>(samples) / d_given.sample_rate;
    }
    double time_of(dsp::index place) const { return d_run.origin + seconds_of(place); }
    dsp::index written() { return static_cast<dsp::index>(nitems_written(0)); }

    //! The output items that the sink has yet to hand to UHD.
    dsp::index backlog() const
    {
        gr::buffer_reader* reader = detail()->output(0)->reader(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->items_available();
    }

    bool has_ended() const
    {
        for (int port = 0; detail() && port < detail()->ninputs(); ++port) {
            const auto reader = detail()->input(port);
            const gr::thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && reader->items_available() == 0) {
                return true;
            }
        }
        return d_given.samples > 0 && d_run.position == d_given.samples;
    }

    void begin()
    {
        const double rate = d_given.sample_rate;
        d_run.origin = std::ceil((d_given.clock() + start_delay) * rate) / rate;
        // lock() and unlock() leave samples before the sink, which need a burst of their own.
        const dsp::index left = backlog();
        d_run.burst_output = written() - left;
        d_run.is_open = left > 0;
        d_run.phase = d_run.is_open ? stage::closing : stage::sending;
        d_given.log->begin(d_run.origin);
    }

    //! The time from which this burst has not been played, if it has failed.
    std::optional<double> failure()
    {
        const double start = time_of(d_run.burst_start);
        const dsp::index before = d_run.handed;
        d_run.handed = std::min(
            d_run.burst_start + std::max<dsp::index>(written() - backlog() - d_run.burst_output, 0),
            d_run.position);
        if (!d_given.events) {
            // What was handed over since the last look was in time if it is not due even now.
            const bool is_whole = d_run.phase == stage::draining && before == d_run.position;
            const bool is_safe = is_whole || d_given.clock() + transit <= time_of(before);
            return is_safe ? std::nullopt : std::optional(time_of(before));
        }
        const auto event = d_given.events->first_since(start - seconds_of(1) / 2);
        if (!event) {
            return std::nullopt;
        }
        // A time error with no underflow before it means that the burst never began.
        return event->is_late ? start
                              : std::clamp(event->time.value_or(d_given.clock() - transit), start,
                                           time_of(d_run.position));
    }

    void look_for_failure()
    {
        const std::optional<double> time = failure();
        const double end = time_of(d_run.position);
        if (time && d_run.phase == stage::draining && *time < end) {
            d_given.log->report(*time, end);
        } else if (time && d_run.phase == stage::sending) {
            const bool is_repeat = *time < time_of(d_run.burst_start) + short_burst;
            d_run.margin = std::clamp(is_repeat ? 2 * d_run.margin : 0, least_margin, most_margin);
            d_run.failed_at = *time;
            d_run.resume_at = d_run.position;
            d_run.phase = stage::skipping;
            // The radio may take as long to drop the late samples as it would to play them.
            const double most =
                d_given.events ? seconds_of(backlog() + largest_buffer) : end - *time;
            aim(d_given.clock() + std::min(end - *time, most) + seconds_of(d_piece));
        }
    }

    //! Plans to resume once the radio is free, and a margin later.
    void aim(double free)
    {
        const dsp::index place =
            dsp::ceil_index((free + d_run.margin - d_run.origin) * d_given.sample_rate);
        d_run.resume_at = std::max(d_run.resume_at,
                                   d_given.samples > 0 ? std::min(place, d_given.samples) : place);
        d_given.log->report(d_run.failed_at, time_of(d_run.resume_at));
        if (time_of(d_run.resume_at) - d_run.failed_at > hopeless_gap &&
            !std::exchange(d_run.has_warned, true)) {
            d_logger->warn("nothing has been sent for {:g} s; the computer may be too slow for "
                           "this sample rate",
                           hopeless_gap);
        }
    }

    //! The signal keeps its times, so what falls in a gap is made and dropped.
    void skip(dsp::index available)
    {
        const dsp::index count = std::min(available, d_run.resume_at - d_run.position);
        consume_each(static_cast<int>(count));
        d_run.position += count;
        d_given.log->advance(time_of(d_run.position), time_of(d_run.position));
        if (has_ended()) {
            d_run.phase = stage::closing;
        } else if (d_run.position == d_run.resume_at) {
            // That took time, and the end of the last burst is still to be sent.
            const double free = d_given.clock() + seconds_of(d_piece);
            if (free + d_run.margin / 2 <= time_of(d_run.position)) {
                d_run.phase = stage::closing;
            } else {
                aim(free);
            }
        }
    }

    void tag(dsp::index item, const char* key, const pmt::pmt_t& value)
    {
        add_item_tag(0, item, pmt::mp(key), value);
    }

    int send(dsp::index count, const gr_vector_const_void_star& in, const gr_vector_void_star& out)
    {
        if (count > 0 && !std::exchange(d_run.is_open, true)) {
            // A clock that is set to the time of day needs more digits than a double has.
            const long double time =
                d_run.origin + static_cast<long double>(d_run.position) / d_given.sample_rate;
            const long double whole = std::floor(time);
            tag(written(), "tx_sob", pmt::PMT_T);
            tag(written(), "tx_time",
                pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(whole)),
                                pmt::from_double(static_cast<double>(time - whole))));
        }
        for (std::size_t port = 0; port < out.size(); ++port) {
            std::copy_n(static_cast<const gr_complex*>(in[port]), count,
                        static_cast<gr_complex*>(out[port]));
        }
        consume_each(static_cast<int>(count));
        d_run.position += count;
        d_given.log->advance(time_of(d_run.handed), time_of(d_run.position));
        return static_cast<int>(count);
    }

    //! Fills the burst's last piece with zeros, of which the last ends it.
    int close_burst(dsp::index room, const gr_vector_void_star& out)
    {
        const dsp::index rest =
            d_run.is_open ? d_piece - (written() - d_run.burst_output) % d_piece : 0;
        const dsp::index count = std::min(rest, room);
        for (void* port : out) {
            std::fill_n(static_cast<gr_complex*>(port), count, 0);
        }
        if (count < rest) {
            return static_cast<int>(count);
        }
        if (std::exchange(d_run.is_open, false)) {
            tag(written() + count - 1, "tx_eob", pmt::PMT_T);
        }
        if (has_ended()) {
            d_given.log->finish();
            d_run.phase = stage::draining;
        } else {
            d_run.burst_start = d_run.handed = d_run.position;
            d_run.burst_output = written() + count;
            d_run.phase = stage::sending;
        }
        return static_cast<int>(count);
    }

    //! Waits until all has been played, since what is in the DRAM is lost when UHD closes.
    int drain()
    {
        using steady = std::chrono::steady_clock;
        if (backlog() < d_piece) {
            const double rest = time_of(d_run.position) + transit - d_given.clock();
            const auto wait =
                std::chrono::duration_cast<steady::duration>(std::chrono::duration<double>(rest));
            d_run.played_by = d_run.played_by.value_or(steady::now() + wait);
            if (rest <= 0 || steady::now() >= *d_run.played_by) {
                return WORK_DONE;
            }
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
        return 0;
    }

    const settings d_given;
    const dsp::index d_piece;
    run d_run;
};

} // namespace

burst_timer::sptr burst_timer::make(settings wanted)
{
    dsp::require_positive("sample_rate", wanted.sample_rate);
    return gnuradio::make_block_sptr<burst_timer_impl>(std::move(wanted));
}

} // namespace gr::rydberg
