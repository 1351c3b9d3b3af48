# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_rydberg_setup
label: Rydberg Setup
category: '[Rydberg]/Link'
flags: [show_id, python]

parameters:
- {id: source, label: File or preset, dtype: file_open, default: seven-carriers}
- {id: changes, label: Changes, dtype: raw, default: '{}'}

value: ${ rydberg.load_setup(source, changes) }

asserts:
- ${ isinstance(changes, dict) }

templates:
  imports: from gnuradio import rydberg
  var_make: self.${id} = ${id} = rydberg.load_setup(${source}, ${changes})

documentation: |-
  One experiment for all the Link blocks. Its keys are attributes, as in setup.fmlo.rate, and
  setup.sample_rate is the rate of the IF. Blocks read it once, when the flowgraph starts.
  In a parameter that a slider changes, the companion needs brackets: (setup).fmlo.rate.

  File or preset: a YAML setup file, or the name of a built-in one.
  Changes: keys to replace, as in {'link.ebn0': 6, 'fmlo.deviation': '320 MHz'}.

file_format: 1
