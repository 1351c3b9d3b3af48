# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO or the carriers as a loop with no seam, for a generator's or a radio's memory."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from gnuradio import blocks, gr

from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..link.traffic import link_traffic
from ..link.transmitter import wire_modulators
from ..setups.schema import Setup
from .emission import Emission
from .port import USABLE
from .wiring import with_rf_buffer

# The X410's default master clock, in Hz. Every even divisor up to this one gives a sample rate.
_X410_CLOCK, _MAX_DIVISOR = 245.76e6, 254
# The default limit on a loop without frames, in samples. A longer loop moves the frequencies less,
# and takes more of the generator's memory: this is 16 MB as sc16.
_DEFAULT_MAX_SAMPLES = 1 << 22
# A loop must hold one period of each FM, for which the FM's rate may be raised by 1 %.
_MIN_PERIODS = 0.99


def _default_rate(span: float) -> float:
    """Return the master clock over an even divisor, as for a USRP, or times a power of two."""
    divisor = min(math.floor(_X410_CLOCK * USABLE / span), _MAX_DIVISOR)
    if divisor < 2:
        return float(_X410_CLOCK * 2 ** math.ceil(math.log2(span / USABLE / _X410_CLOCK)))
    return _X410_CLOCK / (divisor // 2 * 2)


def _shortest(frequencies: list[float], rate: float, multiple: int, most: int) -> int:
    """Return the fewest samples that hold whole cycles of all, or else the best up to `most`."""
    limit = most // multiple
    cycles = [Fraction(f * multiple / rate).limit_denominator(limit) for f in frequencies]
    return multiple * min(math.lcm(*(fraction.denominator for fraction in cycles)), limit)


@dataclass(frozen=True)
class Move:
    """A frequency or a rate of the setup, and what it is in the loop, in Hz."""

    what: str
    wanted: float
    made: float


class Loop:
    """A setup's "fmlo" or "carriers", with every frequency moved to whole cycles in the loop.

    The carriers' loop holds `frames` frames, and that of a stepping FMLO each step once. Its
    length in samples is a multiple of `multiple`, and at most `most`.
    """

    def __init__(
        self,
        setup: Setup,
        send: str,
        *,
        sample_rate: float | None,
        frames: int,
        seed: int,
        multiple: int,
        most: int | None,
    ) -> None:
        emission = Emission(setup, send)
        for tone in setup.tones if emission.has_emitters else ():
            if tone.is_keyed:
                raise RydbergError(
                    f"the tone at {hertz(tone.offset)} starts, stops or hops, which a loop cannot "
                    "hold; leave it out, or send it with tx"
                )
        self.sample_rate = sample_rate or _default_rate(emission.span)
        if self.sample_rate * USABLE < emission.span:
            raise RydbergError(
                f"a span of {hertz(emission.span, 4)} needs a sample rate of "
                f"{hertz(emission.span / USABLE, 4)} or more, not {hertz(self.sample_rate)}"
            )
        if multiple > (most or _DEFAULT_MAX_SAMPLES):
            raise RydbergError(
                f"no multiple of {multiple} is within {most or _DEFAULT_MAX_SAMPLES} samples"
            )
        self.center = setup.fmlo.center + emission.offset
        self.moves: list[Move] = []
        self._emission, self._frames, self._seed = emission, frames, seed
        # The blocks run at the rate at which the frames fill the loop exactly.
        self.samples, self._made_rate = self._length(multiple, most)
        self._fit()

    def _length(self, multiple: int, most: int | None) -> tuple[int, float]:
        setup, rate = self._emission.setup, self.sample_rate
        if setup.fmlo.steps and self._emission.has_fmlo:
            seconds = len(setup.fmlo.steps) * setup.fmlo.dwell
            samples = multiple * max(round(seconds * rate / multiple), 1)
            if samples > (most or math.inf):
                raise RydbergError(
                    f"the steps take {samples} samples, over the {most} allowed; lower fmlo.dwell "
                    "or the sample rate"
                )
            return samples, rate
        if not (setup.link and self._emission.has_emitters):
            frequencies = [setup.fmlo.stated_rate or 0]
            if self._emission.has_emitters:
                frequencies = [tone.offset - self._emission.offset for tone in setup.tones]
                frequencies += [tone.fm_rate for tone in setup.tones if tone.fm_rate]
            return _shortest(frequencies, rate, multiple, most or _DEFAULT_MAX_SAMPLES), rate
        traffic = link_traffic(setup.link, self._seed)[0]
        if self._frames > len(traffic.payloads):
            raise RydbergError(
                f"the payloads repeat after {len(traffic.payloads)} frames; ask for no more"
            )
        seconds = self._frames * traffic.frame.period_symbols / setup.link.symbol_rate
        samples = multiple * max(round(seconds * rate / multiple), 1)
        if samples > (most or math.inf):
            raise RydbergError(
                f"the frames take {samples} samples, over the {most} allowed; lower their number, "
                f"the sample rate or link.payload_bits, or raise {setup.link.rate_key}"
            )
        if samples != round(seconds * rate, 6):
            wanted = setup.link.bit_rate
            self.moves.append(Move("the bit rate", wanted, wanted * seconds * rate / samples))
        return samples, samples / seconds

    def _fitted(self, what: str, wanted: float, origin: float = 0, is_rate: bool = False) -> float:
        """Return what to ask of the blocks for the nearest whole number of cycles."""
        exact = (wanted - origin) * self.samples / self.sample_rate
        if is_rate and exact < _MIN_PERIODS:
            raise RydbergError(
                f"one period of {what} takes {self.sample_rate / wanted:.0f} samples, more than "
                "the loop has; allow a longer one"
            )
        cycles = round(exact)
        made = origin + cycles * self.sample_rate / self.samples
        if not math.isclose(made, wanted, rel_tol=1e-13):
            self.moves.append(Move(what, wanted, made))
        return origin + cycles * self._made_rate / self.samples

    def _fit(self) -> None:
        emission, setup = self._emission, self._emission.setup
        if emission.has_fmlo:
            if setup.fmlo.steps:
                # Each step starts anew, so only the steps themselves must fill the loop.
                count = len(setup.fmlo.steps)
                cycle = self._fitted("the rate of the steps' cycle", 1 / (count * setup.fmlo.dwell))
                self._emission.dwell = 1 / (count * cycle)
            elif setup.fmlo.stated_rate:
                rate = self._fitted("the FMLO's rate", setup.fmlo.rate, is_rate=True)
                emission.setup = replace(setup, fmlo=replace(setup.fmlo, rate=rate))
            return
        tones = [
            replace(
                tone,
                offset=self._fitted("a tone", tone.offset, emission.offset),
                fm_rate=tone.fm_rate
                and self._fitted("a tone's FM rate", tone.fm_rate, is_rate=True),
            )
            for tone in setup.tones
        ]
        emission.setup = replace(setup, tones=tuple(tones))
        if link := setup.link:
            carriers = [self._fitted("a carrier", c, emission.offset) for c in link.carriers]
            emission.setup = replace(emission.setup, link=replace(link, carriers=tuple(carriers)))
            worst = max(
                (abs(m.made - m.wanted) for m in self.moves if m.what == "a carrier"), default=0
            )
            if worst > link.max_offset:
                warn(f"a carrier moves by {hertz(worst)}, over link.max_offset; loop more frames")

    def wire(self, top: gr.top_block) -> gr.basic_block:
        """Wire the loop into a flowgraph, and return the block that gives it once."""
        setup, carriers, skipped = self._emission.setup, None, 0
        if self._emission.has_emitters:
            # Whole loops are skipped until the filters have settled and every carrier has started.
            lead = self._emission.settling_time()
            if setup.link:
                traffic = link_traffic(setup.link, self._seed)
                for carrier in traffic:
                    carrier.payloads = carrier.payloads[: self._frames]
                carriers = wire_modulators(top, setup, traffic, 0)
                lead += 2 * max(carrier.start(0) for carrier in traffic)
            skipped = self.samples * math.ceil(lead * self._made_rate / self.samples)
        (stream,) = self._emission.wire(top, carriers, self._made_rate)
        head = with_rf_buffer(blocks.head(gr.sizeof_gr_complex, self.samples))
        top.connect(stream, with_rf_buffer(blocks.skiphead(gr.sizeof_gr_complex, skipped)), head)
        return head
