# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_ber_history
label: BER History
category: '[Rydberg]/View'
flags: [python]

parameters:
- {id: frames, label: Frames, dtype: int, default: '140'}
- {id: floor, label: Floor, dtype: real, default: '1e-5'}

inputs:
- {domain: message, id: ber}

outputs:
- {domain: stream, dtype: float, label: log10, vlen: '${ frames }'}

asserts:
- ${ 1 <= frames <= 16384 }
- ${ 0 < floor <= 1 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.ber_history(frames=${frames}, floor=${floor})

documentation: |-
  The logarithm of a BER Meter's last readings, the newest last, for a QT GUI Vector Sink. Frames come
  in bursts, so give the sink an update period of 0.

  Floor: what is drawn for a reading with no error.

file_format: 1
