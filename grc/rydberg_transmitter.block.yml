# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_transmitter
label: Link Transmitter
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: seed, label: Seed, dtype: int, default: '0'}
- {id: frames, label: Frames, dtype: int, default: '0'}

outputs:
- {domain: stream, dtype: complex, vlen: '${ len(rydberg.load_setup(setup).link.carriers) }'}

asserts:
- ${ rydberg.load_setup(setup).link is not None }
- ${ 0 <= seed < 2**32 }
- ${ frames >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.transmitter(
        setup=${setup},
        seed=${seed},
        frames=${frames})

documentation: |-
  Seeded random frames on every carrier of a setup. The output is a vector with each carrier's
  baseband, of unit power, at rydberg.baseband_rate(setup). The setup's link.modulation chooses
  BPSK, QPSK, 16-QAM or 64-QAM.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Frames: on each carrier, after which the flowgraph ends. With 0 it never does.

file_format: 1
