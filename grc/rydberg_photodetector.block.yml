# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_photodetector
label: Photodetector
category: '[Rydberg]/Channel'
flags: [python]

parameters:
- {id: sample_rate, label: Sample rate (Hz), dtype: real, default: 1e6}
- {id: noise, label: Noise (rms), dtype: real, default: 1e-3}
- {id: flicker_corner, label: 1/f corner (Hz), dtype: real, default: '0', hide: part}
- {id: bandwidth, label: Bandwidth (Hz), dtype: real, default: '0', hide: part}
- {id: adc_range, label: ADC range, dtype: real, default: '0', hide: part}
- id: adc_bits
  label: ADC bits
  dtype: int
  default: '0'
  hide: '${ ''part'' if adc_range or adc_bits else ''all'' }'
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ sample_rate > 0 }
- ${ noise >= 0 }
- ${ flicker_corner >= 0 }
- ${ bandwidth >= 0 }
- ${ adc_range >= 0 }
- ${ 0 <= adc_bits <= 24 }
- ${ adc_bits == 0 or adc_range > 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.photodetector(
        sample_rate=${sample_rate},
        noise=${noise},
        flicker_corner=${flicker_corner},
        bandwidth=${bandwidth},
        adc_range=${adc_range},
        adc_bits=${adc_bits},
        seed=${seed})
  callbacks:
  - set_noise(${noise})

documentation: |-
  A photodetector and its ADC: one pole, then noise, then clipping and rounding. A setting of 0
  turns an effect off.

  Noise: the rms of the white noise per sample.
  1/f corner: where the 1/f noise is as dense as the white.
  ADC range: the ADC clips at plus and minus this. A mixer's DC level is about 1.
  Seed: the same seed gives the same noise.

file_format: 1
