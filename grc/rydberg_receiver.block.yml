# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_receiver
label: Link Receiver
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if sample_rate is None else ''none'' }'
- id: weighting
  label: Weighting
  dtype: raw
  default: None
  options: [None, '''sum''', '''paper''', '''best''']
  option_labels: [The setup's, Sum of LLRs, The paper's, Best replica]
- id: replicas
  label: Replicas
  dtype: raw
  default: None
  hide: '${ ''part'' if replicas is None else ''none'' }'

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- {domain: stream, dtype: float, label: llrs, optional: true}
- {domain: stream, dtype: complex, label: symbols, optional: true}
- {domain: stream, dtype: complex, label: direct, optional: true}
- {domain: message, id: frames, optional: true}

asserts:
- ${ rydberg.load_setup(setup).link is not None }
- ${ sample_rate is None or sample_rate > 0 }
- ${ weighting in (None, 'sum', 'paper', 'best') }
- ${ replicas is None or replicas >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.receiver(setup=${setup}, sample_rate=${sample_rate})
    self.${id}.set_weighting(${weighting})
    self.${id}.set_replicas(${replicas})
  callbacks:
  - set_weighting(${weighting})
  - set_replicas(${replicas})

documentation: |-
  A Replica Bank, a demodulator and an MRC Combiner, set up for a setup's link and its modulation.
  The photodetector's samples go in, and the frames of all carriers come out. For the last three
  settings None keeps the setup's. The port "symbols" has the combined symbols, and "direct" those
  of the direct replica alone.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Weighting: the sum of LLRs is optimal. The paper weights each LLR by its SNR once more.
  Replicas: how many to use, counted from the direct one. 0 is all.

file_format: 1
