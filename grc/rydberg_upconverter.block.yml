# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_upconverter
label: Upconverter
category: '[Rydberg]/Transmit'
flags: [python]

parameters:
- {id: sample_rate, label: Output rate (Hz), dtype: real, default: 24e6}
- {id: interpolation, label: Interpolation, dtype: real, default: '6000'}
- {id: offsets, label: Offsets (Hz), dtype: real_vector, default: '[1.025e6]'}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ len(offsets) }'}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ interpolation >= 1 }
- ${ len(offsets) >= 1 }
- ${ 2 * max(map(abs, offsets)) < sample_rate }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.upconverter(
        sample_rate=${sample_rate},
        interpolation=${interpolation},
        offsets=${offsets})
  callbacks:
  - set_offsets(${offsets})

documentation: |-
  Narrowband streams in; their sum at the RF rate out, each at its own offset, with no delay and
  no drift of phase. The inputs must have their spectra within ±0.4 of their sample rate.

  Offsets: one for each input, from the FMLO's centre. Their values can change while the flowgraph
    runs, but not their number.

file_format: 1
