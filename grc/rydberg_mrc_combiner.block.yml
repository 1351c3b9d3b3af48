# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_mrc_combiner
label: MRC Combiner
category: '[Rydberg]/Receive'
flags: [python]

parameters:
- {id: vlen, label: Vector length, dtype: int, default: '8'}
- id: weighting
  label: Weighting
  dtype: raw
  default: '''sum'''
  options: ['''sum''', '''paper''', '''best''']
  option_labels: [Sum of LLRs, The paper's, Best replica]
- {id: replicas, label: Replicas, dtype: int, default: '0'}

inputs:
- {domain: stream, dtype: complex, vlen: '${ vlen }'}

outputs:
- {domain: stream, dtype: float, label: llrs, optional: true}
- {domain: stream, dtype: complex, label: symbols, optional: true}
- {domain: message, id: frames, optional: true}

asserts:
- ${ vlen >= 1 }
- ${ weighting in ('sum', 'paper', 'best') }
- ${ replicas >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.mrc_combiner(
        vlen=${vlen},
        weighting=${weighting},
        replicas=${replicas})
  callbacks:
  - set_weighting(${weighting})
  - set_replicas(${replicas})

documentation: |-
  Maximal-ratio combining (MRC) of the replicas from a BPSK Replica Demodulator, into log-likelihood
  ratios (LLRs), ln(P(0)/P(1)). Each frame leaves as a PDU of LLRs, whose metadata has its carrier,
  time, carrier frequency offset (CFO) and each replica's SNR. To use the stream of symbols, connect
  that of the LLRs too.

  Vector length: the longest row of the replica IFs.
  Weighting: the sum of LLRs is optimal. The paper weights each LLR by its SNR once more.
  Replicas: how many to use, counted from the direct one. 0 is all.

file_format: 1
