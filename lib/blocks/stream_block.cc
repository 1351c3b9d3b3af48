// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <cstring>

namespace gr::rydberg {

bool stream_block::start()
{
    const std::scoped_lock lock(d_mutex);
    if (starts_afresh() || (any_kernel().finished() && d_batch == 0)) {
        renew();
        d_batch = d_sent = 0;
        d_starved = true;
    }
    return gr::block::start();
}

bool stream_block::stop()
{
    // GNU Radio stores each buffer's size as its maximum, and at the next start() would then
    // ignore the minimum.
    for (int port = 0; detail() && port < detail()->noutputs(); ++port) {
        const long least = min_output_buffer(port);
        if (least > 0 && max_output_buffer(port) >= least) {
            set_max_output_buffer(port, -1);
        }
    }
    return gr::block::stop();
}

bool stream_block::input_ends_after(dsp::index items) const
{
    for (int port = 0; port < detail()->ninputs(); ++port) {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() == items) {
            return true;
        }
    }
    return false;
}

void stream_block::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    // The scheduler ends a block that needs more than a finished input has. Needing
    // nothing is what gets the block its last calls.
    std::fill(required.begin(), required.end(), d_starved && !input_ends_after(0) ? 1 : 0);
}

int stream_block::general_work(int noutput_items,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    constexpr dsp::index longest_push = 8192; // stays in the cache
    const std::scoped_lock lock(d_mutex);
    dsp::stream_kernel& kernel = any_kernel();
    const dsp::index available =
        ninput_items.empty() ? 0 : *std::min_element(ninput_items.begin(), ninput_items.end());
    const dsp::index in_size = ninput_items.empty() ? 0 : input_signature()->sizeof_stream_item(0);
    const dsp::index out_size = output_signature()->sizeof_stream_item(0);
    dsp::index consumed = 0;
    dsp::index produced = 0;

    d_starved = false;
    while (produced < noutput_items && !d_starved) {
        if (const dsp::index count = std::min(d_batch - d_sent, noutput_items - produced);
            count > 0) {
            for (int port = 0; port < dsp::length(output_items); ++port) {
                std::memcpy(static_cast<char*>(output_items[port]) + produced * out_size,
                            static_cast<const char*>(kernel.output(port)) + d_sent * out_size,
                            count * out_size);
            }
            d_sent += count;
            produced += count;
            continue;
        }
        d_sent = 0;
        d_batch = kernel.step();
        if (d_batch > 0) {
            on_batch(nitems_written(0) + produced);
        } else if (kernel.finished()) {
            consume_each(static_cast<int>(consumed));
            return produced > 0 ? static_cast<int>(produced) : WORK_DONE;
        } else if (const dsp::index count = std::min(available - consumed, longest_push);
                   count > 0) {
            kernel.push(input_items, count);
            consumed += count;
            for (const void*& items : input_items) {
                items = static_cast<const char*>(items) + count * in_size;
            }
        } else if (input_ends_after(consumed)) {
            kernel.finish();
        } else {
            d_starved = true;
        }
    }
    consume_each(static_cast<int>(consumed));
    return static_cast<int>(produced);
}

} // namespace gr::rydberg
