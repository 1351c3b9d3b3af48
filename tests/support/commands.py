# SPDX-License-Identifier: GPL-3.0-or-later
"""A short run of every command."""

import functools
from pathlib import Path

from gnuradio import rydberg

from support.harness import RADIO, ROOT, simulate, write_record

LINK = ROOT / "tests/stored/format-1.0.sigmf-meta"
TONES = "tones.sigmf-meta --setup seven-tones"
ONE_CARRIER = "--set link.carriers=[1.025e6] --set link.carrier_error=0 --set link.payload_bits=200"
# A short run of each command, and the picture that it draws unasked
COMMANDS = {
    "atoms": ("--set ladder.velocity_classes=1", "atoms.png"),
    "ber": (f"{ONE_CARRIER} --sweep link.ebn0=0 --errors 5 -o ber.csv", "ber.png"),
    "calibrate": (f"{TONES} -o calibrated.yaml", "calibrate.png"),
    "decode": (str(LINK), None),
    "demo": (f"{ONE_CARRIER} --frames 1", "demo.png"),
    "generator": ("--setup single-tone --port 0 --if-port 0 --seconds 0.1", None),
    "info": ("tones.sigmf-meta", None),
    "loopback": (f"--device {RADIO} --seconds 1.9", None),
    "monitor": ("--setup monitor-demo --seconds 0.8 --occupancy 10MHz", "monitor.png"),
    "plan": ("--setup seven-carriers", "plan.png"),
    "reproduce": ("-o paper --quick --figure SMfigA", None),
    "rx": (f"--file {TONES}", None),
    "sense": (TONES, "sense.png"),
    "simulate": ("--setup single-tone --seconds 0.01 -o new.sigmf-meta", None),
    "transfer": ("note.txt -o received.txt", None),
    "tune": (f"{TONES} --offset 25kHz --width 5kHz -o baseband.sigmf-meta", None),
    "tx": (f"--device {RADIO} --seconds 0.1", None),
    "waveform": ("--send fmlo --sample-rate 30.72MHz -o fmlo.sc16", None),
}


@functools.cache
def _tones():
    return simulate("seven-tones", 200_000), rydberg.load_setup("seven-tones").sample_rate


def write_inputs():
    """Write the files that COMMANDS read."""
    write_record("tones", *_tones())
    Path("note.txt").write_text("Rydberg")
