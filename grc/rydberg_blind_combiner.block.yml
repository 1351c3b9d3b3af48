# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_blind_combiner
label: Blind Combiner
category: '[Rydberg]/Receive'
flags: [python]

parameters:
- {id: sample_rate, label: Sample rate (Hz), dtype: real, default: '4000'}
- id: frequencies
  label: Replica IFs (Hz)
  dtype: real_vector
  default: 'rydberg.replica_frequencies([1.025e6], rate=100e3, replicas=8)[0]'
- {id: averaging, label: Averaging (s), dtype: real, default: '1'}
- {id: max_clock_error, label: Max clock error, dtype: real, default: 30e-6, hide: part}

inputs:
- {domain: stream, dtype: complex, vlen: '${ len(frequencies) }'}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ 1 <= len(frequencies) <= 64 }
- ${ sample_rate > 0 }
- ${ averaging * sample_rate >= 64 }
- ${ 0 <= max_clock_error <= 1e-3 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.blind_combiner(
        sample_rate=${sample_rate},
        frequencies=${frequencies},
        averaging=${averaging},
        max_clock_error=${max_clock_error})
  callbacks:
  - set_frequencies(${frequencies})

documentation: |-
  One output of a Replica Bank in, the emitter's baseband out, whatever its modulation. It estimates
  the steering vector (each replica's complex gain) and the noise from the replicas' covariance, and
  applies maximal-ratio combining. The phase is continuous, but starts at an arbitrary value.

  Replica IFs: the bank's row for that output.
  Averaging: the time over which the covariance is averaged, and about the latency. It should hold
    some thousands of independent samples.
  Max clock error: the largest sample-clock offset of the recorder, as a ratio: 30e-6 is 30 ppm.

file_format: 1
