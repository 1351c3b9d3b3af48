# SPDX-License-Identifier: GPL-3.0-or-later
"""A record through the tuner, to a file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..common import flowgraphs
from ..common.errors import RydbergError, blame, warn
from ..common.units import hertz
from ..model.comb import Comb
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.quick_look import clipped_share, finite
from ..recordings.sigmf_writer import check_output, record_sink
from ..setups.derived import comb_of
from ..setups.schema import Setup
from .tuner import tuned_rate, tuner

# Weights for n replicas from m independent samples lose about n/m of the SNR, so with fewer samples
# than this they are mostly noise.
_FEWEST_SAMPLES = 100
# The edges of a burst can pass for a second emitter.
_MOST_SHARED = 0.2


@dataclass(frozen=True)
class Tuned:
    """What was written. `frequency` is the radio frequency at its centre."""

    path: Path
    frequency: float
    sample_rate: float
    samples: int


def _check_start(record: IfSignal, sample_rate: float, comb: Comb, max_clock_error: float) -> float:
    """Warn of clipping and of a wrong rate, and return the rate's relative error."""
    # SciPy is slow to import
    from ..sensing.measure.observation import FEWEST_PERIODS, USABLE
    from ..sensing.measure.rate import find_rate
    from ..sensing.measure.spectrum import Spectrum

    samples, stated = finite(record.read(0, 1 << 20)), comb.rate
    if samples.min() == samples.max():
        return 0
    if share := clipped_share(samples):
        warn(f"{record.path} is clipped in {100 * share:.2g} % of its first samples")
    if not comb.deviation or len(samples) * stated < FEWEST_PERIODS * sample_rate:
        return 0
    spectrum = Spectrum(samples, sample_rate, USABLE * sample_rate, stated / 4)
    with blame(str(record.path)):
        error = find_rate(spectrum, stated, str(record.path)) - stated
    if abs(error) > 1.1 * max_clock_error * stated + spectrum.bin / 2:
        warn(
            f"{record.path}: its rate is {error / stated * 1e6:.0f} ppm from the setup's, so "
            "replicas are lost; correct fmlo.rate or raise --max-clock-error"
        )
    return error / stated


def tune(
    record: IfSignal,
    setup: Setup,
    settings: dict[str, Any],
    path: Path,
    overwrite: bool,
    progress: Callable[[float], None],
) -> Tuned:
    """Write what a tuner with the given keywords makes of a record."""
    block, width = tuner(setup, **settings), settings["width"]
    check_output(path, 0, overwrite, record.files)
    seconds = record.samples / setup.sample_rate
    if seconds * width < _FEWEST_SAMPLES:
        raise RydbergError(
            f"{record.path}: {seconds:.3g} s is too short to resolve a width of {hertz(width)}; "
            f"record at least {_FEWEST_SAMPLES / width:.3g} s"
        )
    rate_error = _check_start(
        record, setup.sample_rate, comb_of(setup), settings["max_clock_error"]
    )
    rate = tuned_rate(setup, width, settings["decimation"])
    frequency = setup.fmlo.center + settings["offset"]
    description = f"Baseband, {hertz(width)} wide, tuned from {record.path.name}"
    source, top = if_source(record), gr.top_block()
    sink = record_sink(
        path, setup, description, round(seconds * rate), overwrite, (rate, frequency)
    )
    top.connect(source, block, sink)
    try:
        flowgraphs.run(top, lambda: progress(source.share_done()))
    finally:
        sink.close()
    source.check()
    if not block.samples_with_signal():
        moved = settings["offset"] * rate_error
        cause = (
            f"; if the FMLO's rate is off and not the recorder's clock, set fmlo.rate to "
            f"{setup.fmlo.rate * (1 + rate_error):.3f}"
        )
        warn(f"no emitter shows in that band{cause if abs(moved) > width / 4 else ''}")
    elif (share := block.samples_with_others() / block.samples_with_signal()) > _MOST_SHARED:
        warn(
            f"for {share:.0%} of the time another emitter is on the same IFs, and the setup does "
            "not tell the two apart, so the output is the stronger; record with another fmlo.rate"
        )
    return Tuned(sink.path, frequency, rate, sink.samples)
