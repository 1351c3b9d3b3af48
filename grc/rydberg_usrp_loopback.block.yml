# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_usrp_loopback
label: USRP Loopback
category: '[Rydberg]/Radio'
flags: [python, throttle]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: device, label: Device arguments, dtype: string, default: type=virtual_x410}
- id: send
  label: Send
  dtype: enum
  default: carriers
  options: [carriers, both]
  option_labels: [Carriers, FMLO and carriers]
- {id: channel, label: Channel, dtype: int, default: '0'}
- {id: tx_gain, label: TX gain (dB), dtype: raw, default: None, hide: '${ "part" if tx_gain is None else "none" }'}
- {id: rx_gain, label: RX gain (dB), dtype: raw, default: None, hide: '${ "part" if rx_gain is None else "none" }'}
- {id: internal, label: Internal path, dtype: bool, default: 'False'}
- {id: sample_rate, label: Radio rate (Hz), dtype: raw, default: None, hide: '${ "part" if sample_rate is None else "none" }'}
- {id: seconds, label: Seconds, dtype: real, default: '0'}
- {id: stream_args, label: Stream arguments, dtype: string, default: '', hide: part}

inputs:
- domain: stream
  dtype: complex
  vlen: '${ len(rydberg.load_setup(setup).link.carriers) if rydberg.load_setup(setup).link else 1 }'
  hide: '${ rydberg.load_setup(setup).link is None }'

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ rydberg.radio.loopback.plan(setup, device, send, channel, tx_gain, rx_gain, internal, sample_rate, stream_args) }
- ${ seconds >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.usrp_loopback(
        setup=${setup},
        device=${device},
        send='${send}',
        channel=${channel},
        tx_gain=${tx_gain},
        rx_gain=${rx_gain},
        internal=${internal},
        sample_rate=${sample_rate},
        seconds=${seconds},
        stream_args=${stream_args})

documentation: |-
  Stands where a Simulated Channel would. The carriers go through a USRP, from TX/RX0 to RX1 of one
  channel, and then through an Atomic Mixer. Put an attenuator of 30 dB or more in the cable.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Device arguments: UHD's, such as addr=192.168.10.2. type=virtual_x410 needs no radio.
  Send: with the carriers alone, the FMLO is computed.
  Gains: None is the lowest.
  Internal path: the radio's own loopback from TX to RX, which needs no cable.
  Seconds: how long it runs. With 0 it never ends.
  Stream arguments: UHD's, for sending. An X410 buffers in its DRAM unless they say streamer=none.

file_format: 1
