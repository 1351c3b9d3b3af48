// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "demod_types.h"
#include <deque>

namespace gr::rydberg::dsp {

/*!
 * Repairs a frame's cycle slips from the other carriers.
 *
 * All carriers share the LO's phase noise. So the phase of the frames that are sure is taken out of
 * one that is not, and the trellis is run again. The result stands only if it is sure and likelier
 * than the first, which it is not if each transmitter has its own phase noise.
 */
class slip_repair
{
public:
    explicit slip_repair(const frame_format& format) : d_format(format), d_trellis(format) {}

    //! Keeps the phase of a frame that was tracked and is sure. Returns whether it was such a one.
    bool note(const frame& made);

    //! Forgets the frames that end before that sample.
    void discard_before(double position);

    //! Clears the frame's `cycle_slip` if it can, with its symbols rotated where they need it.
    void repair(frame& made);

private:
    struct reference {
        index carrier;
        frame_sync sync;
        std::vector<float> phase;
    };

    std::vector<float> common_phase(const frame& made, phase_evidence& evidence) const;

    frame_format d_format;
    phase_trellis d_trellis;
    std::deque<reference> d_references;
};

} // namespace gr::rydberg::dsp
