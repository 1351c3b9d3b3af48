# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the link with interferers, shared IFs, unlocked clocks, fifty carriers and a file."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rydberg

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.harness import receive
from support.reference import Scene, ebn0_db_of


def measure(records: int, changes: dict[str, Any], **settings: Any) -> tuple[Any, int, int, Scene]:
    """Return each carrier's Eb/N0 from its BER, the frames lost and misassigned, and a scene."""
    errors: Any = 0
    found: Any = 0
    wrong = 0
    for seed in range(records):
        scene = Scene(seed=seed, **settings)
        channels = receive(rydberg.load_setup(scene.setup(), changes), scene.record())
        rates = [
            np.array([np.mean(sent[int(frame.time // 1.76)] != frame.bits) for frame in frames])
            for sent, frames in zip(scene.payloads, channels, strict=True)
        ]
        errors = errors + np.array([each[each < 0.3].sum() for each in rates])
        found = found + np.array([np.sum(each < 0.3) for each in rates])
        wrong += sum(int(np.sum(each >= 0.3)) for each in rates)
    lost = records * scene.frames * len(found) - found.sum()
    return ebn0_db_of(errors / found), lost, wrong, scene


def command(*words: object) -> Any:
    """Run gr_rydberg, and return its JSON."""
    line = ["gr_rydberg", *map(str, words), "--json"]
    return json.loads(subprocess.run(line, capture_output=True, check=False).stdout)


def print_rejection() -> None:
    """One IF, with an interferer or three carriers on it."""
    for kind in ("data", "tone", "frames"):
        for ebn0 in (0, 6):
            interferers = ((-6.47e6, 20, kind),)
            got, lost, wrong, scene = measure(
                10, {}, carriers=(3.03e6,), interferers=interferers, ebn0_db=ebn0, frames=12
            )
            behind = scene.bound(0, null=True) - got[0]
            print(
                f"Interferer ({kind}) at {ebn0} dB: {behind:.2f} dB behind a null; "
                f"{lost} of 120 frames lost, {wrong} false"
            )
    for carriers in ((3.03e6, -6.47e6, 8.03e6), (3.03e6, -6.47e6, -0.53e6)):
        got, lost, wrong, scene = measure(10, {}, carriers=carriers, ebn0_db=6, frames=12)
        behind = np.round([scene.bound(c) for c in range(3)] - got, 2)
        print(f"{carriers}: {behind} dB behind MMSE; {lost} of 360 frames lost, {wrong} false")
    for ebn0 in (-2, 4):
        on, off = (
            measure(2, {"link.interference_rejection": s}, ebn0_db=ebn0, frames=8)[0]
            for s in (True, False)
        )
        print(f"Clean channel at {ebn0} dB: rejection costs {np.mean(off - on):.3f} dB")


def print_unlocked() -> None:
    """The paper's carriers at a common offset that drifts."""
    wide = {"link.max_common_offset": 2000}
    for offset, drift in ((2000, -10), (-2000, 0)):
        got, lost, wrong, _ = measure(
            3, wide, common_offset=offset, drift=drift, ebn0_db=0, frames=6
        )
        print(
            f"{offset} Hz and {drift} Hz/s at 0 dB: {-got.mean():.2f} dB lost; "
            f"{lost} of 126 frames lost, {wrong} false"
        )
    for name, ebn0 in (("a link", 4), ("noise", -100)):
        scene = Scene(common_offset=1900, ebn0_db=ebn0, frames=8)
        samples, start = scene.record(), time.perf_counter()
        receive(rydberg.load_setup(scene.setup(), wide), samples)
        speed = len(samples) / 1e6 / (time.perf_counter() - start)
        print(f"±2 kHz on {name}: {speed:.1f} times real time")


def print_commands(folder: Path) -> None:
    """The planner against the simulated link, and a file across it."""
    setup, sent, received = folder / "fifty.yaml", folder / "sent", folder / "received"
    plan = command("plan", "--setup", "seven-carriers", "--carriers", 50, "-o", setup)
    start = time.perf_counter()
    channels = command("demo", "--setup", setup, "--frames", 30, "--no-plot")["channels"]
    speed = 30 * 1.76 / (time.perf_counter() - start)
    got = ebn0_db_of(np.array([channel["bit_errors"] / channel["bits"] for channel in channels]))
    apart = got - [carrier["combined_ebn0_db"] for carrier in plan["carriers"]]
    lost = sum(channel["lost_frames"] + channel["false_frames"] for channel in channels)
    print(
        f"50 carriers: {apart.min():.2f} to {apart.max():.2f} dB from the plan; {lost} of 1500 "
        f"frames lost or false; {speed:.1f} times real time"
    )
    sent.write_bytes(np.random.default_rng(0).bytes(100_000))
    for ebn0 in (4, 2, 1, 0, -6):
        result = command("transfer", sent, "-o", received, "--set", f"link.ebn0={ebn0}")
        same = received.exists() and received.read_bytes() == sent.read_bytes()
        print(
            f"100 kB at {ebn0} dB: {len(result['missing'])} of {result['packets']} packets "
            f"missing; same: {same}"
        )
        received.unlink(missing_ok=True)


if __name__ == "__main__":
    print_rejection()
    print_unlocked()
    with tempfile.TemporaryDirectory() as scratch:
        print_commands(Path(scratch))
