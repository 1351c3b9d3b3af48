# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_snr_profile
label: Replica SNR Profile
category: '[Rydberg]/View'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: replicas, label: Replicas, dtype: int, default: '10'}

inputs:
- {domain: message, id: frames}

outputs:
- domain: stream
  dtype: float
  label: carrier
  vlen: ${ replicas }
  multiplicity: ${ len(rydberg.load_setup(setup).link.carriers) }
  optional: true

asserts:
- ${ rydberg.load_setup(setup).link is not None }
- ${ 1 <= replicas <= 256 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.snr_profile(setup=${setup}, replicas=${replicas})

documentation: |-
  A curve for each carrier, for a QT GUI Vector Sink: the Eb/N0 of its replicas in dB, from the direct
  one on. Frames come in bursts, so give the sink an update period of 0.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.

file_format: 1
