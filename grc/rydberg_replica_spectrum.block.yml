# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_replica_spectrum
label: Replica Spectrum
category: '[Rydberg]/View'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: fft_size, label: FFT size, dtype: int, default: '8192'}
- {id: points, label: Points, dtype: int, default: '2048'}

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- {domain: stream, dtype: float, label: all, vlen: '${ points }'}
- domain: stream
  dtype: float
  label: carrier
  vlen: ${ points }
  multiplicity: ${ min(len(rydberg.load_setup(setup).link.carriers), 9) }
  optional: true

asserts:
- ${ rydberg.load_setup(setup).link is not None }
- ${ fft_size in [2**k for k in range(10, 21)] }
- ${ 1 <= points <= min(fft_size // 2, 16384) }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.replica_spectrum(setup=${setup}, fft_size=${fft_size}, points=${points})

documentation: |-
  The IF's power spectral density in dB re 1/Hz, for a QT GUI Vector Sink. The first curve is the whole
  spectrum, and each further one marks a carrier's replicas. There are at most nine of those: the
  tenth carrier shares the first one's, and so on.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Points: the bins shown, from 0 Hz. Give the sink this size, and a step of sample rate / FFT size.

file_format: 1
