// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "numeric.h"
#include <algorithm>
#include <atomic>
#include <future>
#include <thread>
#include <vector>

namespace gr::rydberg::dsp {

//! Calls job(0) to job(count − 1) in any order: on several cores if `worthwhile`.
template <class Job>
void for_each_job(index count, bool worthwhile, const Job& job)
{
    static const index cores = std::thread::hardware_concurrency();
    std::atomic<index> next = 0;
    const auto work = [&] {
        for (index number = next++; number < count; number = next++) {
            job(number);
        }
    };
    std::vector<std::future<void>> others;
    while (worthwhile && length(others) + 1 < std::min(cores, count)) {
        others.push_back(std::async(std::launch::async, work));
    }
    work();
    for (auto& other : others) {
        other.get();
    }
}

} // namespace gr::rydberg::dsp
