// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/numeric.h"
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <optional>
#include <vector>

namespace gr::rydberg::dsp {

using bytes = std::vector<std::uint8_t>;

struct packet {
    std::uint32_t sequence = 0;
    bytes data;
    bool idle = false; //!< it only keeps the carrier on the air
};

//! One packet in one frame's payload. docs/packets.md gives the format.
class packet_code
{
public:
    packet_code(index payload_bits, bool convolutional);

    //! The most bytes of data.
    index capacity() const;

    //! Returns the payload, one bit in each byte.
    bytes encode(const packet& sent, index carrier);

    //! Returns nothing for a damaged packet.
    std::optional<packet> decode(const float* llrs, index carrier);

private:
    index d_payload_bits;
    index d_bytes; //!< with the header and the CRC
    gr::fec::generic_encoder::sptr d_encoder;
    gr::fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::rydberg::dsp
