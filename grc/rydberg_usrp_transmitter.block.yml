# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_usrp_transmitter
label: USRP Transmitter
category: '[Rydberg]/Radio'
flags: [python, throttle]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: device, label: Device arguments, dtype: string, default: type=virtual_x410}
- id: send
  label: Send
  dtype: enum
  default: both
  options: [both, carriers, fmlo]
  option_labels: [FMLO and carriers, Carriers, FMLO]
- {id: channels, label: Channels, dtype: raw, default: '0'}
- {id: gain, label: Gain (dB), dtype: raw, default: None, hide: '${ "part" if gain is None else "none" }'}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: sample_rate, label: Sample rate (Hz), dtype: raw, default: None, hide: '${ "part" if sample_rate is None else "none" }'}
- {id: seconds, label: Seconds, dtype: real, default: '0'}
- {id: stream_args, label: Stream arguments, dtype: string, default: '', hide: part}

inputs:
- domain: stream
  dtype: complex
  vlen: '${ len(rydberg.load_setup(setup).link.carriers) if rydberg.load_setup(setup).link else 1 }'
  hide: '${ rydberg.load_setup(setup).link is None or send == "fmlo" }'

asserts:
- ${ rydberg.radio.transmit.plan(setup, device, send, channels, gain, antenna, sample_rate, stream_args) }
- ${ seconds >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.usrp_transmitter(
        setup=${setup},
        device=${device},
        send='${send}',
        channels=${channels},
        gain=${gain},
        antenna=${antenna},
        sample_rate=${sample_rate},
        seconds=${seconds},
        stream_args=${stream_args})

documentation: |-
  Sends a setup's FMLO, its carriers and tones, or both, through a USRP, scaled so that a Link
  Transmitter's output never clips. There is no input if no carrier is sent.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Device arguments: UHD's, such as addr=192.168.10.2. type=virtual_x410 needs no radio.
  Channels: one for the sum, or [0, 1] for the FMLO on 0 and the carriers on 1, started together.
  Gain: one for all, or a list with one for each channel. None is the lowest.
  Sample rate: None is the lowest that holds the signal.
  Seconds: how long it sends. With 0 it ends when its input does.
  Stream arguments: UHD's. An X410 buffers in its DRAM unless they say streamer=none.

file_format: 1
