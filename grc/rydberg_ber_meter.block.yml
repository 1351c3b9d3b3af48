# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_ber_meter
label: BER Meter
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: seed, label: Seed, dtype: int, default: '0'}
- {id: frames, label: Frames, dtype: int, default: '0'}
- {id: report, label: Print at the end, dtype: bool, default: 'True'}
- {id: window, label: Window (frames), dtype: int, default: '0', hide: '${ ''none'' if window else ''part'' }'}

inputs:
- {domain: message, id: frames}

outputs:
- {domain: message, id: ber, optional: true}

asserts:
- ${ rydberg.load_setup(setup).link is not None }
- ${ 0 <= seed < 2**32 }
- ${ frames >= 0 }
- ${ window >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.ber_meter(
        setup=${setup},
        seed=${seed},
        frames=${frames},
        report=${report},
        window=${window})

documentation: |-
  Compares received frames with those of a Link Transmitter of the same setup and seed. After each
  frame the port "ber" gives the bit error rate, as a pair for Message Pair to Var.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Frames: how many the transmitter sends on each carrier, so that any missing at the end count as lost.
  Window: the port's BER is over this many of the latest frames, of all carriers. 0 is all.

file_format: 1
