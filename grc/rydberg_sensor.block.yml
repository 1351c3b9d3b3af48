# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_sensor
label: Spectrum Sensor
category: '[Rydberg]/Sense'
flags: [python]

parameters:
- {id: setups, label: Setups, dtype: raw, default: '[''two-tones'']'}
- {id: seconds, label: Window (s), dtype: real, default: '0.4'}
- {id: report, label: Print tones, dtype: bool, default: 'False'}
- {id: live, label: Live source, dtype: bool, default: 'False', hide: part}

inputs:
- domain: stream
  dtype: float
  label: if
  multiplicity: '${ len(setups) if isinstance(setups, (list, tuple)) else 1 }'

outputs:
- {domain: message, id: detections, optional: true}

asserts:
- ${ [rydberg.load_setup(s) for s in (setups if isinstance(setups, (list, tuple)) else [setups])] }
- ${ seconds > 0 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.sensor(setups=${setups}, seconds=${seconds}, report=${report}, live=${live})

documentation: |-
  Finds the emitters in the IF. The inputs are cut into windows, and each window gives one message: a
  dictionary whose "tones" each have a frequency, an amplitude, "ambiguous" and "candidates".

  Setups: a list with one for each input. One IF gives an emitter's frequency only modulo the FMLO's
    rate, and inputs that differ in that rate and in the centre resolve the ambiguity. One input
    alone needs a known fmlo.phase or a sense.grid.
  Window: the length of each. A longer one is more sensitive, and resolves closer emitters.
  Live source: skips windows when the analysis falls behind a source that cannot wait.

file_format: 1
