// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/rydberg/api.h>
#include <gnuradio/sync_block.h>
#include <cstdint>
#include <vector>

// The inner parts of packet_transmitter and packet_receiver. They are not public.
namespace gr::rydberg {

//! The top bit of a packet's sequence field says that it may have been sent before.
constexpr std::uint32_t packet_retry_bit = 1U << 31U;

//! PDUs into the port `packets`; payload bits out, for each carrier's bpsk_mod.
class RYDBERG_API packet_encoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;

    /*!
     * It ends after `packets`, or with its sender. Idle packets fill the time between.
     *
     * \param period    from one frame to the next, in s
     * \param lead      it waits while the buffers downstream hold more signal than this, in s
     * \param retention a packet is kept for a restart until it is so far beyond them, in s
     */
    static sptr make(int carriers,
                     int payload_bits,
                     bool convolutional,
                     std::int64_t packets,
                     double period,
                     double lead,
                     double retention);

    //! The most bytes in a packet.
    virtual std::int64_t capacity() const = 0;

    //! Queues a packet, as the port does.
    virtual void send(const std::vector<std::uint8_t>& data) = 0;

    //! The packets that are safely out of the flowgraph's buffers, and those that are not yet.
    virtual std::int64_t sent() const = 0;
    virtual std::int64_t waiting() const = 0;
};

//! The LLRs of an mrc_combiner in; PDUs out of the port `packets`, and reports out of `damaged`.
class RYDBERG_API packet_decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;

    static sptr make(int payload_bits, bool convolutional);

    virtual std::int64_t delivered() const = 0;
    virtual std::int64_t damaged() const = 0;

    //! The packets that the sequence numbers show to have been sent, less those delivered.
    virtual std::int64_t lost() const = 0;
};

} // namespace gr::rydberg
