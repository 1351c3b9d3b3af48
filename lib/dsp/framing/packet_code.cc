// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_code.h"

#include "dsp/core/checks.h"
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
#include <boost/crc.hpp>
#include <random>

namespace gr::rydberg::dsp {

namespace {

constexpr index header_bytes = 6;
constexpr index crc_bytes = 4;
constexpr std::uint32_t idle_length = 0xffff;
constexpr int constraint_length = 7;
constexpr index tail_bits = constraint_length - 1;

void append(bytes& to, std::uint32_t value, int count)
{
    while (count-- > 0) {
        to.push_back(static_cast<std::uint8_t>(value >> (8 * count)));
    }
}

std::uint32_t read(const bytes& from, index first, int count)
{
    std::uint32_t value = 0;
    for (int k = 0; k < count; ++k) {
        value = value << 8U | from[first + k];
    }
    return value;
}

std::uint32_t crc(const bytes& of, index count)
{
    boost::crc_32_type sum;
    sum.process_bytes(of.data(), count);
    return sum.checksum();
}

//! Padding would leave no edges for the timing, and would be the same on carriers that share IFs.
bytes scrambler(index carrier, index count)
{
    std::mt19937 random(carrier);
    bytes made(count);
    std::generate(made.begin(), made.end(), [&] { return random() >> 31U; });
    return made;
}

} // namespace

packet_code::packet_code(index payload_bits, bool convolutional)
    : d_payload_bits(payload_bits),
      d_bytes((convolutional ? payload_bits / 2 - tail_bits : payload_bits) / 8)
{
    const index least = 8 * (header_bytes + crc_bytes + 1);
    require(capacity() > 0 && payload_bits <= 100000, "payload_bits must be from ",
            convolutional ? 2 * (least + tail_bits) : least, " to 100000 for a packet, not ",
            payload_bits);
    if (convolutional) {
        const auto size = static_cast<int>(8 * d_bytes);
        const std::vector<int> polynomials{ 109, 79 };
        d_encoder = gr::fec::code::cc_encoder::make(size, constraint_length, 2, polynomials, 0,
                                                    CC_TERMINATED);
        d_decoder = gr::fec::code::cc_decoder::make(size, constraint_length, 2, polynomials, 0, 0,
                                                    CC_TERMINATED);
    }
}

index packet_code::capacity() const { return d_bytes - header_bytes - crc_bytes; }

bytes packet_code::encode(const packet& sent, index carrier)
{
    bytes whole;
    append(whole, sent.sequence, 4);
    append(whole, sent.idle ? idle_length : sent.data.size(), 2);
    whole.insert(whole.end(), sent.data.begin(), sent.data.end());
    whole.resize(d_bytes - crc_bytes);
    append(whole, crc(whole, length(whole)), crc_bytes);

    bytes plain(d_payload_bits);
    for (index i = 0; i < 8 * d_bytes; ++i) {
        plain[i] = whole[i / 8] >> (7 - i % 8) & 1;
    }
    bytes coded = plain;
    if (d_encoder) {
        std::fill(coded.begin(), coded.end(), 0);
        d_encoder->generic_work(plain.data(), coded.data());
    }
    const bytes mask = scrambler(carrier, d_payload_bits);
    std::transform(coded.begin(), coded.end(), mask.begin(), coded.begin(), std::bit_xor<>());
    return coded;
}

std::optional<packet> packet_code::decode(const float* llrs, index carrier)
{
    double mean = 1e-30;
    for (index i = 0; i < d_payload_bits; ++i) {
        mean += std::abs(llrs[i]) / static_cast<double>(d_payload_bits);
    }
    if (!std::isfinite(mean)) {
        return std::nullopt;
    }
    // gr-fec takes 0 for a sure 0 and 255 for a sure 1.
    const bytes mask = scrambler(carrier, d_payload_bits);
    volk::vector<std::uint8_t> soft(d_payload_bits);
    bytes plain(d_payload_bits);
    for (index i = 0; i < d_payload_bits; ++i) {
        const double towards_one = (mask[i] != 0 ? llrs[i] : -llrs[i]) / mean;
        soft[i] = static_cast<std::uint8_t>(std::clamp(128 + 56 * towards_one, 0.0, 255.0));
        plain[i] = towards_one > 0 ? 1 : 0;
    }
    if (d_decoder) {
        d_decoder->generic_work(soft.data(), plain.data());
    }
    bytes whole(d_bytes);
    for (index i = 0; i < 8 * d_bytes; ++i) {
        whole[i / 8] |= plain[i] << (7 - i % 8);
    }
    const std::uint32_t size = read(whole, 4, 2);
    const index end = d_bytes - crc_bytes;
    if (read(whole, end, crc_bytes) != crc(whole, end) ||
        (size > capacity() && size != idle_length)) {
        return std::nullopt;
    }
    const auto data = whole.begin() + header_bytes;
    return packet{ read(whole, 0, 4),
                   { data, data + (size == idle_length ? 0 : size) },
                   size == idle_length };
}

} // namespace gr::rydberg::dsp
