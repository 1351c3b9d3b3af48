// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <limits>
#include <vector>

namespace gr::rydberg::dsp {

using floats4 = float __attribute__((vector_size(16)));

/*!
 * A two-sided exponential window over a series of up to four statistics.
 *
 * It leaves each value out of its own sum. So the sum predicts that value from independent noise,
 * and how well it does so tells which time constant is best: leave-one-out cross-validation.
 */
class smoother
{
public:
    //! The time constant that weighs the whole series alike.
    static constexpr double steady = std::numeric_limits<double>::infinity();

    //! The series, for the caller to fill.
    std::vector<floats4> values;

    //! sums[i] = Σ exp(−|j − i|/time_constant)·values[j], over all j but i.
    std::vector<floats4> sums;

    //! Fills `values` with the sums of term(i) over each `block` of the first `count` numbers.
    template <class Term>
    void sum_by_block(index count, index block, const Term& term)
    {
        values.resize((count + block - 1) / block);
        for (index b = 0; b < length(values); ++b) {
            floats4 sum{};
            for (index i = b * block; i < std::min(count, (b + 1) * block); ++i) {
                sum += term(i);
            }
            values[b] = sum;
        }
    }

    //! The time constant, in terms, that cross_validate() chooses for their sums by block.
    template <class Term, class Score>
    double choose(index count, index block, const Term& term, const Score& score)
    {
        sum_by_block(count, block, term);
        return static_cast<double>(block) * cross_validate(score);
    }

    //! Smooths the first `count` of term(i).
    template <class Term>
    void smooth(index count, const Term& term, double time_constant)
    {
        values.resize(count);
        for (index i = 0; i < count; ++i) {
            values[i] = term(i);
        }
        smooth(time_constant);
    }

    void smooth(double time_constant)
    {
        const auto decay = static_cast<float>(std::exp(-1 / time_constant));
        const index count = length(values);
        sums.assign(count, floats4{});
        floats4 earlier{};
        floats4 later{};
        for (index i = 0, j = count - 1; i < count; ++i, --j) {
            sums[i] += earlier;
            sums[j] += later;
            earlier = decay * earlier + decay * values[i];
            later = decay * later + decay * values[j];
        }
    }

    //! Smooths with the time constant that gives the highest Σ score(values[i], sums[i]), and
    //! returns that. It tries `steady`, and every octave from 1 to a quarter of the series.
    template <class Score>
    double cross_validate(const Score& score)
    {
        const auto total = [&](double time_constant) {
            smooth(time_constant);
            double sum = 0;
            for (std::size_t i = 0; i < values.size(); ++i) {
                sum += score(values[i], sums[i]);
            }
            return sum;
        };
        double best = steady;
        double highest = total(best);
        for (index trial = 1; trial <= length(values) / 4; trial *= 2) {
            if (const double sum = total(static_cast<double>(trial)); sum > highest) {
                highest = sum;
                best = static_cast<double>(trial);
            }
        }
        smooth(best);
        return best;
    }

    //! For a vector in the first three statistics whose direction is wanted: its part along the
    //! sum.
    static float direction_score(const floats4& value, const floats4& sum)
    {
        const floats4 overlap = value * sum;
        const floats4 squares = sum * sum;
        return (overlap[0] + overlap[1] + overlap[2]) /
               std::sqrt(squares[0] + squares[1] + squares[2] + 1e-30F);
    }

    //! For a weighted mean, of the weighted value and the weight: minus the squared error, but for
    //! a constant.
    static float mean_score(const floats4& value, const floats4& sum)
    {
        const float mean = mean_of(sum);
        return mean * (2 * value[0] - mean * value[1]);
    }

    static float mean_of(const floats4& sum) { return sum[0] / (sum[1] + 1e-30F); }
};

} // namespace gr::rydberg::dsp
