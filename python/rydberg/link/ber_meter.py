# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER meter."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
import pmt

from ..common.errors import blame
from ..common.flowgraphs import message_sink
from ..common.units import hertz
from ..setups.derived import link_of
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from .frames import Frame
from .traffic import link_traffic

# A frame is due within this share of a period of its time. Half of all other times are refused.
_TIMING_TOLERANCE = 0.25


@dataclass(frozen=True)
class BitErrors:
    """One carrier's counts, from :meth:`ber_meter.counts`.

    Attributes:
        offset: The carrier's, in Hz.
        frames: Those that were sent and found.
        lost_frames: Those that were sent and not found.
        false_frames: Those that were found and not sent.
        bits: The payload bits of the frames that were sent and found.
        bit_errors: The wrong ones among them.
        flagged_frames: Those of ``frames`` that had ``cycle_slip`` set. Their bits are counted too.

    Example:
        >>> rydberg.BitErrors(1.025e6, frames=2, bits=3000, bit_errors=3).ber
        0.001
    """

    offset: float
    frames: int = 0
    lost_frames: int = 0
    false_frames: int = 0
    bits: int = 0
    bit_errors: int = 0
    flagged_frames: int = 0

    @property
    def ber(self) -> float:
        """The bit error rate, or NaN before the first frame."""
        return self.bit_errors / self.bits if self.bits else math.nan


class ber_meter(message_sink):
    """Counts bit errors against a :class:`transmitter` of the same setup and seed.

    Frames come to the message port ``frames``. After each, the port ``ber`` gives the pair of
    ``"ber"`` and the bit error rate over all carriers.

    A frame is identified by its time, so the receiver's stream must start within a quarter of a
    frame of the transmitter's. Only after a restart, which loses an unknown number of samples, may
    it be identified by its bits. A frame during which a radio lost samples counts as lost.

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.
        seed: The transmitter's.
        frames: How many are sent on each carrier, so that those missing at the end count as lost.
            0 is unknown.
        report: Whether to print the counts when the flowgraph stops.
        window: The port ``ber`` covers the last so many frames found, or with 0 all.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"link.payload_bits": 99, "link.ebn0": 15})
        >>> top, receiver = gr.top_block(), rydberg.receiver(setup)
        >>> sender, meter = rydberg.transmitter(setup, frames=2), rydberg.ber_meter(setup, frames=2)
        >>> top.connect(sender, rydberg.simulated_channel(setup), receiver)
        >>> top.msg_connect(receiver, "frames", meter, "frames")
        >>> top.run()
        >>> meter.counts()[0].bits, meter.counts()[0].bit_errors
        (198, 0)
    """

    def __init__(
        self,
        setup: SetupSource,
        seed: int = 0,
        frames: int = 0,
        report: bool = False,
        window: int = 0,
    ) -> None:
        link = link_of(load_setup(setup))
        traffic = link_traffic(link, seed)
        with blame("frames"):
            frames = whole(0, 10**12)(frames)
        with blame("window"):
            self._recent: deque[int] = deque(maxlen=whole(0, 10**6)(window))
        super().__init__("rydberg_ber_meter", "frames")
        self.message_port_register_out(pmt.intern("ber"))
        self._traffic = traffic
        self._sent = frames
        self._report = report
        self._starts = 0
        self._counts = [BitErrors(offset) for offset in link.carriers]
        # How late each carrier's last frame came. This tracks a sample-clock offset.
        self._lateness = [0.0] * len(traffic)

    def start(self) -> bool:
        """Note a restart."""
        self._starts += 1
        return True

    def _number(self, frame: Frame) -> int | None:
        """Return which of its carrier's frames this is, or None if it was not sent."""
        traffic, count = self._traffic[frame.carrier], self._counts[frame.carrier]
        earliest = count.frames + count.lost_frames
        since_first = frame.time - self._lateness[frame.carrier] - traffic.start(0)
        position = since_first / traffic.frame.period
        number = round(position) if abs(position - round(position)) <= _TIMING_TOLERANCE else None
        if self._starts > 1 and (known := traffic.recognise(frame.bits, earliest)) is not None:
            cycle = len(traffic.payloads)
            fits = number is not None and number >= earliest and (number - known) % cycle == 0
            number = number if fits else known
        is_due = number is not None and earliest <= number < (self._sent or math.inf)
        return number if is_due else None

    def counts(self) -> list[BitErrors]:
        """Return a list of each carrier's :class:`BitErrors` so far, in the setup's order."""
        return [
            replace(count, lost_frames=self._sent - count.frames) if self._sent else count
            for count in self._counts
        ]

    def _handle(self, message: pmt.pmt_base) -> None:
        frame = Frame.from_message(message)
        bits = self._traffic[0].frame.payload_bits
        if frame.carrier >= len(self._counts) or len(frame.llrs) != bits:
            self.logger.error("a frame does not fit the setup; give the meter the receiver's")
            return
        traffic, count = self._traffic[frame.carrier], self._counts[frame.carrier]
        if (number := self._number(frame)) is None:
            self._counts[frame.carrier] = replace(count, false_frames=count.false_frames + 1)
            return
        if frame.gap:
            self._counts[frame.carrier] = replace(count, lost_frames=number + 1 - count.frames)
            return
        self._lateness[frame.carrier] = frame.time - traffic.start(number)
        errors = int(np.count_nonzero(frame.bits != traffic.payload(number)))
        self._counts[frame.carrier] = replace(
            count,
            frames=count.frames + 1,
            lost_frames=number - count.frames,
            bits=count.bits + len(frame.llrs),
            bit_errors=count.bit_errors + errors,
            flagged_frames=count.flagged_frames + frame.cycle_slip,
        )
        self._recent.append(errors)
        if self._recent:
            rate = sum(self._recent) / (len(self._recent) * len(frame.llrs))
        else:
            rate = sum(c.bit_errors for c in self._counts) / sum(c.bits for c in self._counts)
        port = pmt.intern("ber")
        self.message_port_pub(port, pmt.cons(port, pmt.from_double(rate)))

    def stop(self) -> bool:
        """Count the last frames, and print the report if one was asked for."""
        super().stop()
        for count in self.counts() if self._report else ():
            flagged = f"{count.flagged_frames} flagged, " if count.flagged_frames else ""
            print(
                f"{hertz(count.offset):>12}: {count.frames} frames, {count.lost_frames} lost, "
                f"{flagged}{count.bit_errors} errors in {count.bits} bits, BER {count.ber:.2e}",
                flush=True,
            )
        return True
