# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_simulated_channel
label: Simulated Channel
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: seed, label: Seed, dtype: int, default: '0'}
- id: simulator
  label: Simulator
  dtype: enum
  default: auto
  options: [auto, folded, wideband]
  option_labels: [Automatic, Folded, Wideband]
- id: noise
  label: Noise (rms)
  dtype: raw
  default: None
  hide: '${ ''part'' if noise is None else ''none'' }'
- id: deviation
  label: Deviation (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if deviation is None else ''none'' }'
- id: tone_offsets
  label: Tone offsets (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if tone_offsets is None else ''none'' }'

inputs:
- domain: stream
  dtype: complex
  vlen: '${ len(rydberg.load_setup(setup).link.carriers) if rydberg.load_setup(setup).link else 1 }'
  hide: '${ rydberg.load_setup(setup).link is None }'

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ rydberg.load_setup(setup) }
- ${ 0 <= seed < 2**32 }
- ${ noise is None or noise >= 0 }
- ${ deviation is None or deviation >= 0 }
- ${ tone_offsets is None or len(tone_offsets) == len(rydberg.load_setup(setup).tones) }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.simulated_channel(setup=${setup}, seed=${seed}, simulator='${simulator}')
    self.${id}.set_noise(${noise})
    self.${id}.set_deviation(${deviation})
    self.${id}.set_tone_offsets(${tone_offsets})
  callbacks:
  - set_noise(${noise})
  - set_deviation(${deviation})
  - set_tone_offsets(${tone_offsets})

documentation: |-
  A setup's emitters, FMLO, atoms and photodetector. A Link Transmitter goes in and the real IF
  comes out. With a setup that has only tones there is no input.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset. The
    faults of an imperfect bench are on that block's Bench tab, and in 'imperfect-bench'.
  Seed: of the noise and of the bench's random faults.
  Simulator: Automatic takes the fast, folded one unless the setup has higher mixing orders.
  Noise, Deviation: None keeps the setup's. A variable here can change while the flowgraph runs;
    the carriers keep their amplitudes.
  Tone offsets: a list with one for each of the setup's tones, which can change likewise.

file_format: 1
