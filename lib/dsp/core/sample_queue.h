// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numeric.h"
#include <algorithm>
#include <cstring>

namespace gr::rydberg::dsp {

//! A window on a stream, contiguous in memory and addressed by position in the stream.
template <class T>
class sample_queue
{
public:
    explicit sample_queue(index first = 0) : d_origin(first), d_begin(first), d_end(first) {}

    index begin() const { return d_begin; }
    index end() const { return d_end; }
    bool empty() const { return d_begin == d_end; }

    T* at(index position) { return d_store.data() + (position - d_origin); }
    const T* at(index position) const { return d_store.data() + (position - d_origin); }

    //! Adds `count` samples for the caller to fill. Earlier pointers become invalid.
    T* extend(index count)
    {
        if (d_end + count - d_origin > length(d_store)) {
            compact();
            // Twice the need, so that a sample is moved once at most on average.
            d_store.resize(std::max(length(d_store), 2 * (d_end + count - d_origin)));
        }
        d_end += count;
        return at(d_end - count);
    }

    //! Moves what it holds to the front of its memory, if it has discarded more than that. This
    //! keeps a reader of long windows in the cache. Earlier pointers become invalid.
    void compact_if_cheap()
    {
        if (d_begin - d_origin > d_end - d_begin) {
            compact();
        }
    }

    //! Empties it and goes on at `first`, with the memory that it has.
    void restart(index first) { d_origin = d_begin = d_end = first; }

    //! Takes now the memory that holding `count` samples will need.
    void reserve(index count) { d_store.resize(std::max(length(d_store), 2 * count)); }

    void append(const T* samples, index count) { std::copy_n(samples, count, extend(count)); }

    //! As append(), but a queue that starts before position 0 first fills up to there
    //! with the first sample: the stream seems to have always had that value.
    void append_held(const T* samples, index count)
    {
        if (count > 0) {
            pad_to(0, samples[0]);
            append(samples, count);
        }
    }

    void pad_to(index end, T value)
    {
        const index count = end - d_end;
        if (count > 0) {
            std::fill_n(extend(count), count, value);
        }
    }

    //! Repeats the last sample up to `end`.
    void hold_to(index end) { pad_to(end, empty() ? T{} : *at(d_end - 1)); }

    void discard_before(index position) { d_begin = std::clamp(position, d_begin, d_end); }

    //! Copies samples out, with zeros for whatever part of them is not held.
    void read(index first, index count, T* out) const
    {
        const index from = std::clamp(d_begin, first, first + count);
        const index to = std::clamp(d_end, from, first + count);
        std::fill(out, out + (from - first), T{});
        if (from < to) {
            std::copy(at(from), at(to), out + (from - first));
        }
        std::fill(out + (to - first), out + count, T{});
    }

    //! Returns samples where they lie, or as read() leaves them in `spare`.
    const T* view(index first, index count, T* spare) const
    {
        if (first >= d_begin && first + count <= d_end) {
            return at(first);
        }
        read(first, count, spare);
        return spare;
    }

private:
    void compact()
    {
        if (d_begin > d_origin) {
            std::copy(at(d_begin), at(d_end), d_store.data());
            d_origin = d_begin;
        }
    }

    volk::vector<T> d_store;
    index d_origin;
    index d_begin;
    index d_end;
};

//! The square of a larger sample, summed over a window, could overflow a float.
constexpr float max_sample = 1e12F;

//! Deinterleaves `count` rows of `width` replicas. NaN, or a value beyond max_sample, becomes 0.
inline void
append_rows(std::vector<sample_queue<cfloat>>& queues, const cfloat* rows, index count, index width)
{
    const auto is_invalid = [](const cfloat* values, index size) {
        return count_beyond(reinterpret_cast<const float*>(values), 2 * size, max_sample) > 0;
    };
    const bool any_invalid = is_invalid(rows, count * width);
    for (index m = 0; m < length(queues); ++m) {
        cfloat* samples = queues[m].extend(count);
        for (index n = 0; n < count; ++n) {
            std::memcpy(static_cast<void*>(samples + n), rows + n * width + m, sizeof(cfloat));
        }
        for (index n = 0; any_invalid && n < count; ++n) {
            samples[n] = is_invalid(samples + n, 1) ? 0.0F : samples[n];
        }
    }
}

} // namespace gr::rydberg::dsp
