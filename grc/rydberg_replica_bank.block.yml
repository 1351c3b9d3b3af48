# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_replica_bank
label: Replica Bank
category: '[Rydberg]/Receive'
flags: [python]

parameters:
- {id: sample_rate, label: Input rate (Hz), dtype: real, default: 1e6}
- id: frequencies
  label: Replica IFs (Hz)
  dtype: raw
  default: 'rydberg.replica_frequencies([1.025e6], rate=100e3, replicas=8)'
- {id: decimation, label: Decimation, dtype: int, default: '250'}
- {id: bandwidth, label: Bandwidth (Hz), dtype: real, default: '1400'}
- {id: transition, label: Transition (Hz), dtype: real, default: '0', hide: part}

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- domain: stream
  dtype: complex
  vlen: '${ max(map(len, frequencies)) }'
  multiplicity: '${ len(frequencies) }'

asserts:
- ${ decimation >= 1 }
- ${ 0 < bandwidth < sample_rate / decimation }
- ${ transition >= 0 }
- ${ all(bandwidth <= 2 * abs(f) <= sample_rate - bandwidth for row in frequencies for f in row) }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.replica_bank(
        sample_rate=${sample_rate},
        frequencies=${frequencies},
        decimation=${decimation},
        bandwidth=${bandwidth},
        transition=${transition})
  callbacks:
  - set_frequencies(${frequencies})

documentation: |-
  A channeliser: it brings every replica of every carrier to baseband, from one shared FFT. There is
  an output for each carrier, whose vectors hold its replicas. A replica at a negative IF is mirrored
  in the input and comes out conjugated, so that all carry the same signal.

  Replica IFs: signed, a row for each carrier. rydberg.replica_frequencies(carriers, rate,
    replicas) makes the table.
  Bandwidth: the width of the passband around each IF.
  Transition: the width from the passband to the stopband, at -110 dB. With 0 the stopband starts at
    half the output rate. It should start before the nearest comb line.

file_format: 1
