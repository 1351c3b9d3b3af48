// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fourier.h"
#include <map>

namespace gr::rydberg::dsp {

//! The least size from `count` on, of a few in each octave that FFTW is fast at.
inline index handy_size(index count)
{
    const index unit = std::max<index>(next_power_of_two(count) / 16, 2);
    for (const index units : { 9, 10, 12, 14 }) {
        if (units * unit >= count) {
            return units * unit;
        }
    }
    return 16 * unit;
}

//! Keeps a transform for every size that has been asked for.
template <class Transform>
class transform_cache
{
public:
    Transform& of(index size) { return d_transforms.try_emplace(size, size).first->second; }

private:
    std::map<index, Transform> d_transforms;
};

} // namespace gr::rydberg::dsp
