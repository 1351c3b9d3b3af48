// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numeric.h"
#include <vector>

namespace gr::rydberg::dsp {

/*!
 * A stream processor that knows no scheduler.
 *
 * It takes input in pieces of any size and makes output in batches of its own, at fixed
 * places in the stream. So its output cannot depend on how the input was cut. Filters
 * look ahead instead of delaying: t = 0 is the first sample of both input and output.
 */
class stream_kernel
{
public:
    using inputs = std::vector<const void*>;

    stream_kernel() = default;
    stream_kernel(const stream_kernel&) = delete;
    stream_kernel& operator=(const stream_kernel&) = delete;
    virtual ~stream_kernel() = default;

    //! Takes `count` items from each input.
    virtual void push(const inputs& in, index count) = 0;

    //! Makes the next batch and returns its length, or 0 if that takes more input.
    virtual index step() = 0;

    //! The batch that step() last made. It is valid until the next step().
    virtual const void* output(int port) const = 0;

    //! Says that no more input will come, so that step() gives what is left.
    void finish() { d_finished = true; }
    bool finished() const { return d_finished; }

private:
    bool d_finished = false;
};

} // namespace gr::rydberg::dsp
