# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_folded_channel
label: Folded Channel
category: '[Rydberg]/Channel'
flags: [python]

parameters:
- {id: sample_rate, label: Output rate (Hz), dtype: real, default: 1e6}
- {id: interpolation, label: Interpolation, dtype: int, default: '250'}
- {id: offsets, label: Offsets (Hz), dtype: real_vector, default: '[1.025e6]'}
- {id: deviation, label: Deviation (Hz), dtype: real, default: 10e6}
- {id: rate, label: Rate (Hz), dtype: real, default: 100e3}
- id: sweep
  label: Sweep
  dtype: enum
  default: sine
  options: [sine, triangle, ramp]
  option_labels: [Sine, Triangle, Ramp]
  hide: '${ ''part'' if sweep == ''sine'' else ''none'' }'
- {id: harmonics, label: Harmonics, dtype: complex_vector, default: '[]', hide: part}
- {id: phase, label: Phase (rad), dtype: real, default: '0', hide: part}
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 126e3
  hide: '${ ''all'' if len(response) else ''none'' }'
- {id: gain, label: Gain, dtype: real, default: '1', hide: part}
- id: response_frequencies
  label: Response IFs (Hz)
  dtype: real_vector
  default: '[]'
  hide: part
  category: Atoms
- {id: response, label: Response, dtype: complex_vector, default: '[]', hide: part, category: Atoms}
- {id: fm_to_am, label: FM-to-AM, dtype: real_vector, default: '[]', hide: part, category: Atoms}
- id: fm_to_am_span
  label: FM-to-AM span (Hz)
  dtype: real
  default: 10e6
  hide: '${ ''part'' if len(fm_to_am) else ''all'' }'
  category: Atoms

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ len(offsets) }'}

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= interpolation <= 16384 }
- ${ len(offsets) >= 1 }
- ${ deviation >= 0 }
- ${ rate > 0 or rate == deviation == 0 }
- ${ len(harmonics) <= 15 and all(abs(h) <= 0.5 for h in harmonics) }
- ${ bandwidth > 0 }
- ${ len(response) == len(response_frequencies) }
- ${ len(fm_to_am) == 0 or fm_to_am_span > 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.folded_channel(
        sample_rate=${sample_rate},
        interpolation=${interpolation},
        offsets=${offsets},
        deviation=${deviation},
        rate=${rate},
        phase=${phase},
        bandwidth=${bandwidth},
        gain=${gain},
        response_frequencies=${response_frequencies},
        response=${response},
        fm_to_am=${fm_to_am},
        fm_to_am_span=${fm_to_am_span},
        sweep='${sweep}',
        harmonics=${harmonics})
  callbacks:
  - set_offsets(${offsets})
  - set_deviation(${deviation})
  - set_rate(${rate})
  - set_phase(${phase})

documentation: |-
  The folded simulator: a narrowband stream for each emitter in, the real IF out. It gives what an
    Upconverter, an FMLO Source and a square-law Atomic Mixer would, at a cost that hardly
    depends on the deviation. The inputs, in units of the LO's amplitude, must have their spectra
    within ±0.4 of their sample rate.

  Offsets: one for each input, from the FMLO's centre.
  Deviation, Rate, Sweep, Harmonics, Phase: those of an FMLO Source.
  Gain: the square law's coefficient.
  Bandwidth: of the atoms' one-pole response, 1/(1 + jf/bandwidth).
  Response IFs, Response: a measured response that replaces the pole, as rising IFs and the
    complex gain at each.
  FM-to-AM: coefficients c1, c2, ... At the instantaneous frequency f the LO's amplitude is
    multiplied by 1 + c1*(f/span) + c2*(f/span)^2 + ... This is what puts comb lines into the IF.

file_format: 1
