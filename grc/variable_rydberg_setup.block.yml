# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_rydberg_setup
label: Rydberg Setup
category: '[Rydberg]/Link'
flags: [show_id, python]

parameters:
- {id: source, label: File or preset, dtype: file_open, default: seven-carriers}
- {id: changes, label: Changes, dtype: raw, default: '{}'}
- id: deviation_error
  label: Deviation error
  <<: &fault {dtype: raw, default: None, hide: part, category: Bench}
- {id: distortion, label: Distortion, <<: *fault}
- {id: deviation_wander, label: Deviation wander (rms), <<: *fault}
- {id: deviation_wander_width, label: Wander width (Hz), <<: *fault}
- {id: carrier_shift, label: Carrier shift, <<: *fault}
- {id: linewidth, label: Linewidth (Hz), <<: *fault}
- {id: echo, label: Echo, <<: *fault}
- {id: echo_delay, label: Echo delay (s), <<: *fault}
- {id: rician_k, label: Rician K, <<: *fault}
- {id: fading_width, label: Fading width (Hz), <<: *fault}
- {id: gain_noise, label: Gain noise (rms), <<: *fault}
- {id: gain_noise_width, label: Gain noise width (Hz), <<: *fault}
- {id: high_pass, label: High-pass (Hz), <<: *fault}
- {id: hum, label: Hum, <<: *fault}
- {id: anti_alias, label: Anti-alias filter, <<: *fault}
- {id: dwell_error, label: Dwell error, <<: *fault}

value: >-
  ${ rydberg.load_setup(source, {**changes, **{'bench.' + key: given for key, given in dict(
  deviation_error=deviation_error, distortion=distortion, deviation_wander=deviation_wander,
  deviation_wander_width=deviation_wander_width, carrier_shift=carrier_shift, linewidth=linewidth,
  echo=echo, echo_delay=echo_delay, rician_k=rician_k, fading_width=fading_width,
  gain_noise=gain_noise, gain_noise_width=gain_noise_width, high_pass=high_pass, hum=hum,
  anti_alias=anti_alias, dwell_error=dwell_error).items() if given is not None}}) }

asserts:
- ${ isinstance(changes, dict) }

templates:
  imports: from gnuradio import rydberg
  var_make: |-
    <%
    keys = """
    deviation_error distortion deviation_wander deviation_wander_width carrier_shift linewidth
    echo echo_delay rician_k fading_width gain_noise gain_noise_width high_pass hum anti_alias
    dwell_error
    """.split()
    faults = "".join(f", 'bench.{k}': {context[k]}" for k in keys if context[k] != "None")
    merged = "{**" + changes + faults + "}" if faults else changes
    %>self.${id} = ${id} = rydberg.load_setup(${source}, ${merged})

documentation: |-
  One experiment for all the Link blocks. Its keys are attributes, as in setup.fmlo.rate, and
  setup.sample_rate is the rate of the IF. Blocks read it once, when the flowgraph starts.
  In a parameter that a slider changes, the companion needs brackets: (setup).fmlo.rate.

  File or preset: a YAML setup file, or the name of a built-in one.
  Changes: keys to replace, as in {'link.ebn0': 6, 'fmlo.deviation': '320 MHz'}, or
    {'link.modulation': '16qam', 'link.symbol_rate': 2000}.

  Bench: impairments that a Simulated Channel applies and no receiver knows. None keeps the setup's.
  Deviation error, Deviation wander, Carrier shift: fractions of the deviation, as in 0.004 or '0.4 %'.
  Distortion: harmonics of the sweep, as in [{'order': 2, 'amplitude': 0.001, 'phase': 0.9}].
  Widths: each is the standard deviation of a Gaussian power spectrum.
  Linewidth: of the LO, whose phase takes a random walk.
  Echo: the ratio of a reflection's field to the direct path's.
  Rician K: the ratio of an emitter's steady power to its fading power.
  Hum: lines and their rms, as in [{'frequency': 50, 'amplitude': 0.003}].
  Anti-alias filter: with False, replicas above half the sample rate alias into the IF.
  Dwell error: how uneven the steps of a stepping FMLO are, as a fraction of the dwell.
  Emitters move by keys of their own, which go in Changes: {'link.carrier_drift': 5}, or
    {'tones': [{'offset': 70e3, 'tolerance': 200, 'drift': -50}]}. Drifts are in Hz/s.

file_format: 1
