# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_fmlo_source
label: FMLO Source
category: '[Rydberg]/Transmit'
flags: [python]

parameters:
- {id: sample_rate, label: Sample rate (Hz), dtype: real, default: 24e6}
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
- id: step_offsets
  label: Step offsets (Hz)
  dtype: real_vector
  default: '[]'
  hide: '${ ''none'' if len(step_offsets) else ''part'' }'
- id: step_rates
  label: Step rates (Hz)
  dtype: real_vector
  default: '[]'
  hide: '${ ''none'' if len(step_rates) else ''part'' }'
- id: dwell
  label: Dwell (s)
  dtype: real
  default: '0.05'
  hide: '${ ''none'' if len(step_rates) else ''part'' }'
- {id: phase, label: Phase (rad), dtype: real, default: '0', hide: part}
- {id: amplitude, label: Amplitude, dtype: real, default: '1', hide: part}
- {id: first_sample, label: First sample, dtype: int, default: '0', hide: part}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ min(list(step_rates) or [rate]) > 0 or min(list(step_rates) or [rate]) == deviation == 0 }
- ${ len(step_offsets) == len(step_rates) }
- ${ dwell * sample_rate >= 1 or len(step_rates) == 0 }
- ${ len(harmonics) <= 15 and all(abs(h) <= 0.5 for h in harmonics) }
- ${ 0 <= 2 * deviation < sample_rate }
- ${ 2 * (deviation + max(map(abs, step_offsets), default=0)) < sample_rate }
- ${ amplitude >= 0 }
- ${ first_sample >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.fmlo_source(
        sample_rate=${sample_rate},
        deviation=${deviation},
        rate=${rate},
        phase=${phase},
        amplitude=${amplitude},
        first_sample=${first_sample},
        sweep='${sweep}',
        harmonics=${harmonics},
        step_offsets=${step_offsets},
        step_rates=${step_rates},
        dwell=${dwell})
  callbacks:
  - set_deviation(${deviation})
  - set_rate(${rate})
  - set_phase(${phase})
  - set_amplitude(${amplitude})

documentation: |-
  The frequency-modulated local oscillator as a complex envelope. With a sine sweep it is
  amplitude*exp(j*(deviation/rate)*sin(x)), at x = 2*pi*rate*t + phase. Its phase does not drift.

  Sample rate: must hold the whole comb, which is a little wider than twice the deviation.
  Deviation: the peak deviation. 0 gives a single tone, the LO of a conventional receiver.
  Rate: the modulation rate, which is the spacing of the comb. A single tone may have 0.
  Sweep: a sine and a triangle are at +deviation at x = 0, which is where a ramp falls.
  Harmonics: h*exp(j*phi) for the orders k = 2, 3, ... Each adds h*cos(k*x + phi) to the sweep.
  Step offsets, Step rates: one of each for each step, which the FMLO holds in turn and for ever.
  An offset moves the comb's centre, a step's rate stands in for Rate, and t starts again from 0.
  Dwell: the length of a step.
  First sample: the number of the first sample made, to resume a waveform.

file_format: 1
