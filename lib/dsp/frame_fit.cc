// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_fit.h"

#include <array>

namespace gr::rydberg::dsp {

namespace {

//! The transmitter's bit clock may be this much further off than the sample clock.
constexpr double bit_clock_error = 1e-4;

//! A Gauss-Newton step for a straight line a + b·x, with Gaussian priors on a and b.
class line_step
{
public:
    //! Adds the log-likelihood's gradient and curvature in the line's value at x.
    void add(double x, double gradient, double curvature)
    {
        d_gradient[0] += gradient;
        d_gradient[1] += gradient * x;
        d_curvature[0] += curvature;
        d_curvature[1] += curvature * x;
        d_curvature[2] += curvature * x * x;
    }

    //! The step from (a, b). A spread of 0 holds a parameter where it is.
    std::array<double, 2> solve(double a, double a_spread, double b, double b_spread) const
    {
        const double aa = 1 + d_curvature[0] * a_spread * a_spread;
        const double ab = d_curvature[1] * a_spread * b_spread;
        const double bb = 1 + d_curvature[2] * b_spread * b_spread;
        const double pull_a = a_spread > 0 ? d_gradient[0] * a_spread - a / a_spread : 0;
        const double pull_b = b_spread > 0 ? d_gradient[1] * b_spread - b / b_spread : 0;
        const double determinant = aa * bb - ab * ab;
        const std::array<double, 2> step{ a_spread * (bb * pull_a - ab * pull_b) / determinant,
                                          b_spread * (aa * pull_b - ab * pull_a) / determinant };
        return std::isfinite(step[0] + step[1]) ? step : std::array<double, 2>{};
    }

private:
    std::array<double, 2> d_gradient{};
    std::array<double, 3> d_curvature{};
};

//! values[n] *= exp(j2π·step·(n − centre))
void rotate(volk::vector<cfloat>& values, double step, double centre)
{
    cfloat phase(turn(-step * centre));
    volk_32fc_s32fc_x2_rotator_32fc(values.data(), values.data(), cfloat(turn(step)), &phase,
                                    values.size());
}

} // namespace

frame_fit::frame_fit(const demod_settings& settings)
    : d_settings(settings),
      d_matched([&, period = settings.samples_per_symbol()](
                    double t) { return settings.format.pulse(t / period) / period; },
                // A multiple of 4 to each side leaves dot() no odd samples.
                4 * ceil_index(static_cast<double>(settings.format.pulse_reach()) *
                               settings.samples_per_symbol() / 4),
                ceil_index(1024 / settings.samples_per_symbol()))
{
}

index frame_fit::reach() const
{
    const double drift = 3 * (d_settings.max_clock_error + bit_clock_error) *
                         static_cast<double>(d_settings.format.frame_bits());
    return d_matched.reach() + ceil_index((drift + 4) * d_settings.samples_per_symbol());
}

void frame_fit::begin(index replicas, const frame_sync& guess)
{
    d_sync = guess;
    d_branches.resize(replicas);
    d_soft.resize(d_settings.format.preamble_bits());
    for (index i = 0; i < length(d_soft); ++i) {
        d_soft[i] = d_settings.format.preamble_symbol(i);
    }
}

// Shifts each replica to its fitted frequency before the matched filter: at a low bit
// rate the shift is a good part of the filter's width.
void frame_fit::extract(const replica_set& replicas, index symbols)
{
    const index margin = d_matched.reach() + ceil_index(d_sync.period);
    d_first = floor_index(d_sync.start) - margin;
    d_count = symbols;
    const auto origin = static_cast<double>(d_first);
    for (index m = 0; m < length(d_branches); ++m) {
        branch& b = d_branches[m];
        b.frequency = replicas.frequencies[m];
        b.samples.resize(ceil_index(d_sync.position(symbols)) + margin - d_first);
        replicas.samples[m].read(d_first, length(b.samples), b.samples.data());
        rotate(b.samples, -d_sync.shift(b.frequency) / d_settings.sample_rate,
               d_sync.start - origin);
        b.symbols.resize(symbols);
        b.power = 0;
        for (index i = 0; i < symbols; ++i) {
            b.symbols[i] = d_matched.nearest(b.samples.data(), d_sync.position(i) - origin);
            b.power += std::norm(b.symbols[i]);
        }
        b.power /= static_cast<double>(symbols);
    }
    estimate_gains(length(d_soft));
    decide();
}

void frame_fit::estimate_gains(index symbols)
{
    for (branch& b : d_branches) {
        b.gain =
            cdouble(dot(b.symbols.data(), d_soft.data(), symbols)) / static_cast<double>(symbols);
        double power = b.power;
        if (symbols < d_count) {
            cfloat energy;
            volk_32fc_x2_conjugate_dot_prod_32fc(&energy, b.symbols.data(), b.symbols.data(),
                                                 symbols);
            power = energy.real() / static_cast<double>(symbols);
        }
        // The floor is where this difference of floats runs out of digits.
        b.noise = std::max(power - std::norm(b.gain), 1e-5 * power) + 1e-36;
    }
    estimate_trust(symbols);
}

// Noise gives every replica some gain, and dozens of empty ones would outvote the few that hold
// the signal. So each gain gets the Wiener factor for the level of its neighbours in IF.
void frame_fit::estimate_trust(index symbols)
{
    const index count = length(d_branches);
    std::vector<double> sums(count + 1); // of levels whose mean on noise is 1
    for (index m = 0; m < count; ++m) {
        sums[m + 1] = sums[m] + d_branches[m].snr() * static_cast<double>(symbols);
    }
    for (index m = 0; m < count; ++m) {
        const index first = std::max<index>(0, m - 1 - m / 4);
        const index end = std::min(count, m + 2 + m / 4);
        const auto near = static_cast<double>(end - first);
        const double shared = (sums[end] - sums[first]) / near - 1 - 2 / std::sqrt(near);
        const double level = std::max({ shared, sums[m + 1] - sums[m] - 8, 1e-3 });
        d_branches[m].trust = level / (1 + level);
    }
}

void frame_fit::decide()
{
    d_combined.assign(d_count, 0.0F);
    for (const branch& b : d_branches) {
        add_scaled(d_combined.data(), b.symbols.data(), b.weight(), d_count);
    }
    d_soft.resize(d_count);
    for (index i = d_settings.format.preamble_bits(); i < d_count; ++i) {
        d_soft[i] = std::tanh(2 * d_combined[i].real()); // tanh(LLR/2), the expected symbol
    }
}

void frame_fit::improve_timing()
{
    d_scratch.assign(d_branches[0].samples.size(), 0.0F);
    double snr = 0;
    for (const branch& b : d_branches) {
        add_scaled(d_scratch.data(), b.samples.data(), b.weight(), length(d_scratch));
        snr += b.trust * b.snr();
    }
    // Late minus early, a quarter of a symbol to each side, and the slope of that
    // difference for a raised cosine.
    constexpr double lead = 0.25;
    const double steepness = 3.1 + 1.3 * std::pow(d_settings.format.rolloff, 2);
    const auto value = [&](double position) {
        return d_matched.nearest(d_scratch.data(), position - static_cast<double>(d_first)).real();
    };
    line_step line;
    for (index i = 0; i < d_count; ++i) {
        const double late = value(d_sync.position(i) + lead * d_sync.period);
        const double early = value(d_sync.position(i) - lead * d_sync.period);
        line.add(static_cast<double>(i), d_soft[i] * (late - early) / lead,
                 2 * snr * steepness * d_soft[i] * d_soft[i]);
    }
    const double nominal = d_settings.samples_per_symbol();
    const double spread = d_settings.max_clock_error + bit_clock_error;
    const double drift = d_sync.period / nominal - 1;
    const auto [delay, stretch] = line.solve(0, 1, drift, spread);
    d_sync.start += std::clamp(delay, -0.3, 0.3) * nominal;
    d_sync.period = nominal * (1 + std::clamp(drift + stretch, -3 * spread, 3 * spread));
}

void frame_fit::retune(double offset, double slope)
{
    d_sync.offset += offset;
    d_sync.slope += slope;
    for (branch& b : d_branches) {
        rotate(b.symbols, -(offset + slope * b.frequency) * symbol_time(),
               static_cast<double>(d_count - 1) / 2);
    }
    estimate_gains(d_count);
    decide();
}

void frame_fit::improve_frequency(int iterations)
{
    const auto count = static_cast<double>(d_count);
    const double duration = count * symbol_time();
    const double resolution = d_settings.sample_rate / d_settings.preamble_samples();
    d_ramp.resize(d_count);
    for (int iteration = 0; iteration < iterations; ++iteration) {
        for (index i = 0; i < d_count; ++i) {
            d_ramp[i] = d_soft[i] * static_cast<float>(two_pi * symbol_time() *
                                                       (static_cast<double>(i) - (count - 1) / 2));
        }
        // A replica adds |Σ soft·symbol·exp(−j2π·shift·t)|²/(count·noise) to the log-likelihood.
        line_step line;
        for (const branch& b : d_branches) {
            const cdouble sum = dot(b.symbols.data(), d_soft.data(), d_count);
            const cdouble moment = dot(b.symbols.data(), d_ramp.data(), d_count);
            const double scale = 2 * b.trust / (count * b.noise);
            line.add(b.frequency, scale * std::imag(moment * std::conj(sum)),
                     scale * std::norm(sum) * std::pow(two_pi * duration, 2) / 12);
        }
        const auto [offset, slope] = line.solve(d_sync.offset, d_settings.max_offset + resolution,
                                                d_sync.slope, d_settings.max_clock_error);
        double largest = 0;
        for (const branch& b : d_branches) {
            const double turns = std::abs(offset + slope * b.frequency) * duration;
            largest = std::max(largest, b.trust * turns);
        }
        const double damping = 1 / std::max(1.0, largest);
        retune(damping * offset, damping * slope);
    }
}

// Where one replica holds most of the power, the preamble can leave the slope on a wrong
// peak and the weak replicas unused. The whole frame's decisions can tell, so every slope
// is tried once more, turning about the frequency that is already known.
void frame_fit::search_slope()
{
    double total = 1e-30;
    double pivot = 0;
    for (const branch& b : d_branches) {
        total += b.trust * b.snr();
        pivot += b.trust * b.snr() * b.frequency;
    }
    pivot /= total;
    double arm = 0;
    for (const branch& b : d_branches) {
        arm = std::max(arm, std::abs(b.frequency - pivot));
    }
    const double range = d_settings.max_clock_error;
    const double step = 1 / (4 * static_cast<double>(d_count) * symbol_time() * arm);
    if (!(step < range)) {
        return;
    }
    const index first = ceil_index((-range - d_sync.slope) / step);
    const index last = floor_index((range - d_sync.slope) / step);
    if (last - first > 4 * d_count) {
        return; // the shifts exceed the bit rate, and the symbols hold no trace of them
    }
    // The periodogram of each replica, from sums over stretches short enough to be coherent.
    const double fastest = (range + std::abs(d_sync.slope)) * arm * symbol_time();
    const index stretch = std::clamp<index>(floor_index(0.2 / fastest), 1, d_count);
    complex_fft periodogram(next_power_of_two(8 * (d_count / stretch + 1)));
    const index size = periodogram.size();
    std::vector<double> likelihood(last - first + 1);
    double present = 0;
    for (const branch& b : d_branches) {
        std::fill_n(periodogram.in(), size, 0.0F);
        for (index i = 0; i < d_count; ++i) {
            periodogram.in()[i / stretch] += d_soft[i] * b.symbols[i];
        }
        periodogram.run();
        const double bins =
            step * (b.frequency - pivot) * symbol_time() * static_cast<double>(stretch * size);
        for (index k = first; k <= last; ++k) {
            const index bin = (std::llround(static_cast<double>(k) * bins) % size + size) % size;
            likelihood[k - first] += std::norm(periodogram.out()[bin]) / b.noise;
        }
        present += std::norm(periodogram.out()[0]) / b.noise;
    }
    const auto best = std::max_element(likelihood.begin(), likelihood.end());
    if (*best > present) {
        const double slope = step * static_cast<double>(first + (best - likelihood.begin()));
        retune(-slope * pivot, slope);
    }
}

frame_fit::preamble_match frame_fit::match_preamble(const replica_set& replicas,
                                                    const frame_sync& guess)
{
    const index symbols = d_settings.format.preamble_bits();
    begin(d_settings.searched(replicas.size()), guess);
    extract(replicas, symbols);
    improve_timing();
    improve_frequency(2);
    extract(replicas, symbols);
    improve_frequency(1);

    // On noise, −(n − 1)·ln(1 − ρ²) is exactly exponential, and 1/(1 − ρ²) = 1 + snr.
    preamble_match match{ d_sync, 0, 0 };
    for (const branch& b : d_branches) {
        match.score += static_cast<double>(symbols - 1) * std::log1p(b.snr());
    }
    double energy = 1e-300;
    for (const cfloat value : d_combined) {
        energy += std::norm(value);
    }
    match.coherence = std::norm(cdouble(dot(d_combined.data(), d_soft.data(), symbols))) /
                      (energy * static_cast<double>(symbols));
    return match;
}

frame frame_fit::demodulate(const replica_set& replicas, const frame_sync& guess)
{
    const frame_format& format = d_settings.format;
    begin(replicas.size(), guess);
    for (index symbols = format.preamble_bits(); symbols < format.frame_bits();) {
        symbols = std::min(2 * symbols, format.frame_bits());
        extract(replicas, symbols);
        improve_timing();
        improve_frequency(4);
    }
    search_slope();
    improve_frequency(1);
    extract(replicas, format.frame_bits());
    improve_frequency(2);

    frame made;
    made.sync = d_sync;
    const index width = replica_count(d_settings.frequencies);
    made.symbols.resize(format.payload_bits * width);
    for (index m = 0; m < replicas.size(); ++m) {
        const branch& b = d_branches[m];
        made.gains.emplace_back(b.gain);
        made.noise.push_back(static_cast<float>(b.noise));
        made.snr.push_back(static_cast<float>(b.trust * b.trust * b.snr()));
        const cfloat scale(std::polar(1 / std::sqrt(b.noise), -std::arg(b.gain)));
        for (index i = 0; i < format.payload_bits; ++i) {
            made.symbols[i * width + m] = scale * b.symbols[format.preamble_bits() + i];
        }
    }
    return made;
}

double frame_fit::relative_power(index symbol) const
{
    // Noise is alike in both parts of the combined symbol, and BPSK is in the real one.
    const auto signal_power = [&](index from, index to) {
        double sum = 0;
        for (index i = from; i < to; ++i) {
            sum += std::real(d_combined[i] * d_combined[i]);
        }
        return sum / static_cast<double>(to - from);
    };
    return signal_power(std::clamp<index>(symbol, 0, d_count - 1), d_count) /
           signal_power(0, d_settings.format.preamble_bits());
}

} // namespace gr::rydberg::dsp
