// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <chrono>
#include <map>
#include <vector>

namespace gr::rydberg {

/*!
 * Measures how much of a source's signal waits in the buffers downstream of it.
 *
 * GNU Radio runs a source until every buffer is full. None is smaller than a page, and most are
 * not ours to size. So a source that wants a short delay must look at them, and hold back.
 * Items become seconds by the relative rates of the blocks on the way.
 */
class packet_backlog
{
public:
    //! Seconds of signal, on the path that holds the most.
    struct reading {
        double all;
        //! A block may wait for more input than it declares, which would stop the flowgraph for
        //! ever. One that has read nothing for `patience` is taken here to read in real time.
        double draining;
    };

    packet_backlog() = default;

    //! Follows the outputs of a running block, which have `rate` items in a second.
    packet_backlog(const gr::block& source, double rate, double patience);

    reading measure();

    //! Whether the stream has come to its end in every buffer.
    bool has_ended() const;

private:
    using clock = std::chrono::steady_clock;

    struct input {
        //! Weak, since a reader that outlived its connection would block the writer.
        std::weak_ptr<gr::buffer_reader> reader;
        double rate;
        double needed; //!< the items without which the block cannot work
    };

    struct stage {
        std::vector<input> inputs;
        std::vector<std::size_t> next;
        std::uint64_t read = 0;
        clock::time_point last_read = clock::now();
    };

    //! Adds the stages behind a block, and returns those that read from it.
    std::vector<std::size_t>
    follow(const gr::block& block, double rate, std::map<const gr::block*, std::size_t>& known);

    reading at_input(stage& block, clock::time_point now) const;

    std::vector<stage> d_stages; //!< each after all that it feeds
    double d_patience = 0;
};

} // namespace gr::rydberg
