# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_tuner
label: Tuner
category: '[Rydberg]/Sense'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: offset, label: Offset (Hz), dtype: real, default: 1.025e6}
- {id: width, label: Width (Hz), dtype: real, default: 4e3}
- {id: decimation, label: Decimation, dtype: raw, default: None, hide: part}
- {id: averaging, label: Averaging (s), dtype: raw, default: None, hide: part}
- {id: max_clock_error, label: Max clock error, dtype: real, default: 30e-6, hide: part}

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ 0 < width < rydberg.tuned_rate(setup, width, decimation) }
- ${ width / 2 < abs(math.remainder(offset, rydberg.load_setup(setup).fmlo.rate)) }
- ${ averaging is None or averaging > 0 }
- ${ 0 <= max_clock_error <= 1e-3 }

templates:
  imports: |-
    import math
    from gnuradio import rydberg
  make: |-
    rydberg.tuner(
        setup=${setup},
        offset=${offset},
        width=${width},
        decimation=${decimation},
        averaging=${averaging},
        max_clock_error=${max_clock_error})
  callbacks:
  - set_offset(${offset})

documentation: |-
  The photodetector's samples in, the complex baseband of any one emitter in the comb out, for any
  demodulator. The output's rate is rydberg.tuned_rate(setup, width, decimation). It follows a
  channel that moves, and nulls another emitter on the same IFs if the setup tells the two apart.
  A change of the offset is marked by the tag "rx_freq".

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Offset: the emitter's frequency minus the FMLO's centre.
  Width: the bandwidth to keep. It must not include a comb line.
  Decimation: None leaves an output rate of at least 1.5 times the width.
  Averaging: the time over which the replicas' covariance is averaged, and about the latency. None
    is 0.5 s, or 4000/width if that is longer.
  Max clock error: the largest sample-clock offset of the recorder, as a ratio: 30e-6 is 30 ppm.

file_format: 1
