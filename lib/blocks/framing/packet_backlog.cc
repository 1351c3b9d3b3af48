// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_backlog.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::rydberg {

packet_backlog::packet_backlog(const gr::block& source, double rate, double patience)
    : d_patience(patience)
{
    std::map<const gr::block*, std::size_t> known;
    stage first;
    first.next = follow(source, rate, known);
    d_stages.push_back(std::move(first));
}

// NOLINTNEXTLINE(misc-no-recursion): a flowgraph has no cycles
std::vector<std::size_t> packet_backlog::follow(const gr::block& block,
                                                double rate,
                                                std::map<const gr::block*, std::size_t>& known)
{
    std::vector<std::size_t> found;
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const gr::buffer_sptr buffer = block.detail()->output(port);
        for (std::size_t k = 0; k < buffer->nreaders(); ++k) {
            const gr::block_sptr reader = buffer->reader(k)->link();
            const double ratio = reader->relative_rate() > 0 ? reader->relative_rate() : 1;
            if (known.count(reader.get()) == 0) {
                stage added;
                added.next = follow(*reader, rate * ratio, known);
                known[reader.get()] = d_stages.size();
                d_stages.push_back(std::move(added));
            }
            found.push_back(known[reader.get()]);
            const double needed =
                std::ceil(reader->output_multiple() / ratio) + reader->history() - 1;
            for (int side = 0; side < reader->detail()->ninputs(); ++side) {
                if (const auto in = reader->detail()->input(side); in.get() == buffer->reader(k)) {
                    d_stages[found.back()].inputs.push_back({ in, rate, needed });
                }
            }
        }
    }
    return found;
}

packet_backlog::reading packet_backlog::at_input(stage& block, clock::time_point now) const
{
    // A block waits for its emptiest input. What the others hold beyond that is no backlog.
    double least = block.inputs.empty() ? 0 : std::numeric_limits<double>::infinity();
    std::uint64_t read = 0;
    bool ended = false;
    for (const input& in : block.inputs) {
        double items = 0;
        if (const auto reader = in.reader.lock()) {
            const gr::thread::scoped_lock lock(*reader->mutex());
            items = std::max(reader->items_available() - in.needed, 0.0);
            read += reader->nitems_read();
            ended = ended || reader->done();
        }
        least = std::min(least, items / in.rate);
    }
    if (read != block.read || least == 0) {
        block.read = read;
        block.last_read = now;
    }
    const double overdue =
        std::chrono::duration<double>(now - block.last_read).count() - d_patience;
    // The blocks ahead of one that has ended learn of that only when more input wakes them.
    return { least, ended ? 0 : least - std::clamp(overdue, 0.0, least) };
}

packet_backlog::reading packet_backlog::measure()
{
    // With the stream, so that items which move on meanwhile count twice rather than not at all.
    std::vector<reading> sums(d_stages.size());
    const auto now = clock::now();
    for (std::size_t k = sums.size(); k-- > 0;) {
        sums[k] = at_input(d_stages[k], now);
    }
    for (std::size_t k = 0; k < sums.size(); ++k) {
        reading most{ 0, 0 };
        for (const std::size_t next : d_stages[k].next) {
            most = { std::max(most.all, sums[next].all),
                     std::max(most.draining, sums[next].draining) };
        }
        sums[k] = { sums[k].all + most.all, sums[k].draining + most.draining };
    }
    return sums.back();
}

bool packet_backlog::has_ended() const
{
    for (const stage& block : d_stages) {
        for (const input& in : block.inputs) {
            if (const auto reader = in.reader.lock()) {
                const gr::thread::scoped_lock lock(*reader->mutex());
                if (!reader->done()) {
                    return false;
                }
            }
        }
    }
    return true;
}

} // namespace gr::rydberg
