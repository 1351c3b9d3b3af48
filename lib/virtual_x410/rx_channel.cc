// SPDX-License-Identifier: GPL-3.0-or-later
#include "rx_channel.h"

namespace gr::rydberg::virtual_x410 {

namespace {

float amplitude_of(double decibels) { return static_cast<float>(std::pow(10, decibels / 20)); }

signal_path& path_for(std::optional<signal_path>& kept, const signal_path::layout& wanted)
{
    return kept && kept->made_for() == wanted ? *kept : kept.emplace(wanted);
}

} // namespace

rx_channel::rx_channel(const settings& given, std::size_t channel)
    : d_given(given),
      d_channel(channel),
      d_record(given.detector, std::ios::binary),
      d_noise(given.seed * given.radio.channels() + channel)
{
}

void rx_channel::listen(const board& radio, double rate, index first, index count)
{
    const frontend& tx = radio.tx[d_channel];
    const frontend& rx = radio.rx[d_channel];
    const bool internal = rx.antenna == "CAL_LOOPBACK";
    const bool open = !internal && rx.antenna != "TERMINATION" && rx.antenna != "TERM";
    const bool looped = tx.antenna == "CAL_LOOPBACK" ? internal : open && !d_given.has_cell;
    const double offset = d_given.frequency_offset - rx.center();
    d_count = count;
    d_loop_gain = d_detector_gain = 0;
    for (const transmission* stream : radio.transmissions) {
        for (std::size_t i = 0; i < stream->channels.size(); ++i) {
            if (looped && stream->channels[i] == d_channel && !stream->sent[i].empty()) {
                signal_path& path =
                    path_for(d_loop, { stream->rate, rate, tx.center() + offset, d_given.delay });
                path.prepare(first, count);
                stream->sent[i].read(path.source_first(), dsp::length(path.source()),
                                     path.source().data());
                d_loop_gain = amplitude_of(tx.gain + rx.gain - d_given.loss);
            }
        }
    }
    const auto& all = radio.transmissions;
    const auto sender = std::find_if(all.begin(), all.end(),
                                     [](const transmission* stream) { return stream->rate > 0; });
    if (open && d_given.has_cell && sender != all.end()) {
        const double shift = d_given.detector_center + offset;
        const double source_rate = d_cell.choose_rate((*sender)->rate, std::abs(shift) + rate / 2);
        signal_path& path = path_for(d_detector, { source_rate, rate, shift, d_given.delay });
        path.prepare(first, count);
        d_cell.listen(radio, **sender, path.source_first(), dsp::length(path.source()));
        d_detector_gain = amplitude_of(rx.gain - d_given.loss);
    } else if (open && d_record.is_open()) {
        const double source_rate = d_given.detector_rate;
        path_for(d_detector, { source_rate, rate, d_given.detector_center + offset, 0 })
            .prepare(first, count);
        d_detector_start = d_detector_start.value_or(std::llround(radio.origin() * source_rate));
        d_detector_gain = amplitude_of(rx.gain - d_given.loss);
    }
}

void rx_channel::read_detector(signal_path& path)
{
    const index first = path.source_first() - d_detector_start.value_or(0);
    const index skipped = std::clamp<index>(-first, 0, dsp::length(path.source()));
    std::vector<float> samples(path.source().size());
    constexpr index size = sizeof(float);
    d_record.clear();
    d_record.seekg((first + skipped) * size);
    d_record.read(reinterpret_cast<char*>(samples.data() + skipped),
                  (dsp::length(samples) - skipped) * size);
    std::copy(samples.begin(), samples.end(), path.source().begin());
}

void rx_channel::make_noise(float* out, index count)
{
    const auto scale = static_cast<float>(d_given.noise / std::sqrt(2.0));
    for (index done = 0; done < count; done += dsp::gaussian_noise::batch) {
        volk_32f_s32f_multiply_32f(out + done, d_noise.next(), scale,
                                   std::min(dsp::gaussian_noise::batch, count - done));
    }
}

void rx_channel::render(cfloat* out)
{
    if (d_given.noise > 0) {
        make_noise(reinterpret_cast<float*>(out), 2 * d_count);
    } else {
        std::fill_n(out, d_count, 0.0F);
    }
    if (d_loop && d_loop_gain > 0) {
        d_loop->add(d_loop_gain, out);
    }
    if (d_detector && d_detector_gain > 0) {
        if (d_given.has_cell) {
            d_cell.detect(d_detector->source().data());
        } else {
            read_detector(*d_detector);
        }
        d_detector->add(d_detector_gain, out);
    }
    digitise(out, out, d_count);
}

} // namespace gr::rydberg::virtual_x410
