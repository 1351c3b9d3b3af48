// SPDX-License-Identifier: GPL-3.0-or-later
#include "ladder_solver.h"

#include "dsp/core/parallel.h"
#include <limits>

namespace gr::rydberg::dsp {

namespace {

using table = propagator_table;

//! Samples times velocity classes. Empirical: with less work, starting threads costs what it saves.
constexpr index min_parallel_work = 20000;

//! Takes a group of classes through one sample, and adds its part of the output to `sum`.
template <int lanes>
[[gnu::always_inline]] inline void advance(packed* x, floats8& sum, const packed* terms, float u)
{
    const auto at = [&](int column, int v) -> const floats8& {
        return terms[column * lanes + v].value;
    };
    std::array<packed, lanes> before;
    std::copy_n(x, lanes, before.begin());
#pragma GCC unroll 2
    for (int v = 0; v < lanes; ++v) {
        floats8 middle = at(table::constant, v);
        floats8 slope = at(table::constant + 1, v) + u * at(table::curvature, v);
#pragma GCC unroll 8
        for (int j = 0; j < ladder_equation::states; ++j) {
            if constexpr (lanes == 1) {
                middle += at(2 * j, v) * before[0].value[j];
                slope += at(2 * j + 1, v) * before[0].value[j];
            } else {
                middle += at(2 * j, v) * before[j].value;
                slope += at(2 * j + 1, v) * before[j].value;
            }
        }
        sum += (at(table::output, v) + u * at(table::output + 1, v)) * x[v].value;
        x[v].value += middle + u * slope;
    }
}

//! Takes one group through a whole batch, so that its share of the table stays in the cache.
RYDBERG_FUSED
void advance_group(
    packed* states, index lanes, index group, const table::place* places, index count, packed* sums)
{
    // A copy, because another core writes next to the original.
    std::array<packed, 8> x{};
    std::copy_n(states + group * lanes, lanes, x.begin());
    for (index n = 0; n < count; ++n) {
        const packed* terms = &places[n].within->groups[group * table::columns * lanes];
        floats8 sum = sums[n].value;
        if (lanes == 1) {
            advance<1>(x.data(), sum, terms, places[n].u);
        } else {
            advance<8>(x.data(), sum, terms, places[n].u);
        }
        sums[n].value = sum;
    }
    std::copy_n(x.begin(), lanes, states + group * lanes);
}

} // namespace

ladder_solver::ladder_solver(const settings& wanted)
    : d_table(wanted.atoms, wanted.sample_rate, wanted.average),
      d_places(batch),
      d_sums(std::min<index>(d_table.groups(), 8), std::vector<packed>(batch)),
      d_out(batch)
{
}

void ladder_solver::retune(const settings& wanted)
{
    d_table = table(wanted.atoms, wanted.sample_rate, wanted.average);
}

void ladder_solver::push(const inputs& in, index count)
{
    d_shifts.append(static_cast<const float*>(in[0]), count);
}

//! Looks up the next shifts, up to an invalid one or a full table, and returns their number.
index ladder_solver::find_places()
{
    if (d_table.full()) {
        d_table.clear();
    }
    const float* shifts = d_shifts.at(d_shifts.begin());
    const index most = std::min(batch, d_shifts.end() - d_shifts.begin());
    index count = 0;
    for (; count < most && std::abs(shifts[count]) <= max_shift && !d_table.full(); ++count) {
        d_places[count] = d_table.find(shifts[count]);
    }
    return count;
}

index ladder_solver::step()
{
    if (d_shifts.empty()) {
        return 0;
    }
    const index count = find_places();
    d_shifts.discard_before(d_shifts.begin() + std::max<index>(count, 1));
    if (count == 0) {
        ++d_invalid;
        d_states.clear();
        d_out[0] = std::numeric_limits<float>::quiet_NaN();
        return 1;
    }
    if (d_states.empty()) {
        d_states = d_table.steady_states(d_places[0]);
    }
    const index shares = length(d_sums);
    for_each_job(shares, count * d_table.classes() > min_parallel_work, [&](index share) {
        std::fill_n(d_sums[share].begin(), count, packed{});
        for (index group = share; group < d_table.groups(); group += shares) {
            advance_group(d_states.data(), d_table.lanes(), group, d_places.data(), count,
                          d_sums[share].data());
        }
    });
    for (index n = 0; n < count; ++n) {
        const auto& [within, u] = d_places[n];
        floats8 sum{};
        for (const auto& share : d_sums) {
            sum += share[n].value;
        }
        d_out[n] =
            within->offset[0] + u * (within->offset[1] + u * within->offset[2]) +
            (((sum[0] + sum[1]) + (sum[2] + sum[3])) + ((sum[4] + sum[5]) + (sum[6] + sum[7])));
    }
    return count;
}

} // namespace gr::rydberg::dsp
