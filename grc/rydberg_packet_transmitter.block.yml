# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_packet_transmitter
label: Packet Transmitter
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: packets, label: Packets, dtype: int, default: '0'}

inputs:
- {domain: message, id: packets, optional: true}

outputs:
- {domain: stream, dtype: complex, vlen: '${ len(rydberg.load_setup(setup).link.carriers) }'}

asserts:
- ${ rydberg.packet_size(setup) > 0 }
- ${ packets >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: rydberg.packet_transmitter(setup=${setup}, packets=${packets})

documentation: |-
  As the Link Transmitter, but it sends PDUs of bytes, each with its length, a sequence number, a
  CRC and the setup's link.fec. Each takes one frame on the next free carrier, and idle frames
  fill the time between. One longer than rydberg.packet_size(setup), 83 bytes for the paper's
  frame, is refused with an error in the log.

  With a Throttle or a radio downstream, a packet arrives within three frames' time. After a
  lock() or a stop(), the packets that were under way are sent again.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Packets: the flowgraph ends after so many. With 0 it ends when a block that feeds this one has
    ended and every packet is sent.

file_format: 1
