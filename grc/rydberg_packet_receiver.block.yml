# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_packet_receiver
label: Packet Receiver
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if sample_rate is None else ''none'' }'

inputs:
- {domain: stream, dtype: float, label: if}

outputs:
- {domain: message, id: packets, optional: true}
- {domain: message, id: damaged, optional: true}

asserts:
- ${ rydberg.packet_size(setup) > 0 }
- ${ sample_rate is None or sample_rate > 0 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.packet_receiver(setup=${setup}, sample_rate=${sample_rate})

documentation: |-
  A Link Receiver with error correction and a CRC behind it. Each whole packet comes out as a PDU,
  with "sequence", "carrier", "time" and "combined_snr". Those of different carriers may be out of
  order. One that fails its CRC gives only the last three keys, on the port "damaged".
  A packet that is sent again after a restart comes out only once.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Sample rate: None keeps the setup's.

file_format: 1
