# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_record_source
label: Record Source
category: '[Rydberg]/Receive'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: channel, label: Channel, dtype: string, default: '', hide: '${ "none" if channel else "part" }'}
- {id: sample_rate, label: Sample rate (Hz), dtype: raw, default: None, hide: part}
- {id: datatype, label: Raw datatype, dtype: string, default: '', hide: part}
- id: decimal
  label: Decimal mark
  dtype: enum
  default: None
  options: [None, '''point''', '''comma''']
  option_labels: [From the file, Point, Comma]
  hide: part
- {id: repeat, label: Repeat, dtype: bool, default: 'False'}

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ not path or os.path.exists(os.path.expanduser(path)) }
- ${ sample_rate is None or sample_rate > 0 }
- ${ not datatype or sample_rate is not None }

templates:
  imports: |-
    import os
    from gnuradio import rydberg
  make: |-
    rydberg.record_source(
        path=${path},
        channel=${channel},
        sample_rate=${sample_rate},
        datatype=${datatype},
        decimal=${decimal},
        repeat=${repeat})

documentation: |-
  Plays a photodetector record as it was saved: SigMF, WAV, NumPy, MATLAB, TDMS, an oscilloscope's
  text export, or raw binary. It runs as fast as it can, so add a Throttle for live displays.
  rydberg.open_record(file).sample_rate gives the rate for other blocks.

  Channel: a name, part of one, or a number from 1. Empty is the first.
  Sample rate: None takes the file's.
  Raw datatype: only for raw binary, such as float32 or int16.
  Decimal mark: only for text that can be read two ways.

file_format: 1
