# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_monitor
label: Spectrum Monitor
category: '[Rydberg]/Sense'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''monitor-demo'''}
- {id: sample_rate, label: Sample rate (Hz), dtype: raw, default: None, hide: part}
- {id: trigger, label: Trigger amplitude, dtype: real, default: '0'}
- {id: start_time, label: Start time, dtype: raw, default: None, hide: part}
- {id: report, label: Print events, dtype: bool, default: 'False'}

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- {domain: message, id: events, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ len(rydberg.load_setup(setup).fmlo.steps) > 1 }
- ${ trigger >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.monitor(setup=${setup}, sample_rate=${sample_rate}, trigger=${trigger},
        start_time=${start_time}, report=${report})
  callbacks:
  - set_trigger(${trigger})

documentation: |-
  Says which emitters come and go in the whole band, from one IF under a stepping FMLO. It finds the
  steps in the signal. "events" has an "on" and an "off" for each time that an emitter is on, and
  "status" the band's state after each step. Connect both to a Monitor Window.

  Setup: one with fmlo.steps, as "gr_rydberg plan --monitor" writes it.
  Sample rate: the input's, or None for the setup's.
  Trigger amplitude: an emitter is reported once it has reached this, in units of the LO's.
  Start time: the POSIX time of the first sample, 'now' for the computer's clock, or None. With it,
    events have a "datetime".

file_format: 1
