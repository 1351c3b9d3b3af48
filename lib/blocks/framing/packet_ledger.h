// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/packet_code.h"
#include "packet_blocks.h"
#include <map>
#include <set>

namespace gr::rydberg {

//! Follows the sequence numbers that come, to know a duplicate and to count what is missing.
class packet_ledger
{
public:
    //! Takes a packet that has passed its CRC, and tells whether it is one to deliver.
    bool admit(const dsp::packet& found, long carrier)
    {
        const std::int64_t number = found.sequence & ~packet_retry_bit;
        const std::int64_t sent = number + (found.idle ? 0 : 1); // an idle one has the next number
        const bool retry = (found.sequence & packet_retry_bit) != 0;
        if (!retry) {
            // On one carrier the numbers only rise, until a transmitter begins anew.
            if (number < d_sent_by_carrier[carrier]) {
                const std::int64_t before = lost();
                *this = {};
                d_lost_before = before;
            }
            d_sent_by_carrier[carrier] = sent;
        }
        d_sent = std::max(d_sent, sent);
        if (found.idle || (!d_latest.insert(number).second && retry)) {
            return false;
        }
        if (d_latest.size() > remembered) {
            d_latest.erase(d_latest.begin());
        }
        ++d_delivered;
        return true;
    }

    std::int64_t lost() const
    {
        return d_lost_before + std::max<std::int64_t>(d_sent - d_delivered, 0);
    }

private:
    //! Far more than a restart sends again, which is a few frames on each carrier.
    static constexpr std::size_t remembered = 1 << 14;

    std::map<long, std::int64_t> d_sent_by_carrier;
    std::set<std::int64_t> d_latest;
    std::int64_t d_sent = 0;
    std::int64_t d_delivered = 0;
    std::int64_t d_lost_before = 0; //!< of earlier transmitters
};

} // namespace gr::rydberg
