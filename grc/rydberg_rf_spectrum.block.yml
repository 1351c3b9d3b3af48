# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_rf_spectrum
label: Recovered RF Spectrum
category: '[Rydberg]/View'
flags: [python]

parameters:
- {id: center, label: Centre (Hz), dtype: real, default: '4.5e9'}
- {id: span, label: Span (Hz), dtype: real, default: '660e6'}
- {id: points, label: Points, dtype: int, default: '661'}

inputs:
- {domain: message, id: detections}

outputs:
- {domain: stream, dtype: float, label: decided, vlen: '${ points }'}
- {domain: stream, dtype: float, label: candidates, vlen: '${ points }', optional: true}

asserts:
- ${ center >= 0 }
- ${ span > 0 }
- ${ 1 <= points <= 16384 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.rf_spectrum(center=${center}, span=${span}, points=${points})

documentation: |-
  What a Spectrum Sensor finds, in dB re the LO, for a QT GUI Vector Sink. One curve has the
  emitters whose frequency is decided, and the other every candidate frequency of the ambiguous ones.

  Points: they run from one end of the span to the other, so the sink's step is span / (points - 1).

file_format: 1
