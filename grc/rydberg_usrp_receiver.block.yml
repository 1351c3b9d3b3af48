# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_usrp_receiver
label: USRP Receiver
category: '[Rydberg]/Radio'
flags: [python, throttle]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: device, label: Device arguments, dtype: string, default: type=virtual_x410}
- {id: if_center, label: IF centre (Hz), dtype: real, default: 10e6}
- {id: channel, label: Channel, dtype: int, default: '0'}
- {id: gain, label: Gain (dB), dtype: raw, default: None, hide: '${ "part" if gain is None else "none" }'}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: sample_rate, label: Radio rate (Hz), dtype: raw, default: None, hide: '${ "part" if sample_rate is None else "none" }'}
- {id: stream_args, label: Stream arguments, dtype: string, default: '', hide: part}

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ rydberg.radio.receive.plan(setup, device, if_center, channel, gain, antenna, sample_rate, stream_args) }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.usrp_receiver(
        setup=${setup},
        device=${device},
        if_center=${if_center},
        channel=${channel},
        gain=${gain},
        antenna=${antenna},
        sample_rate=${sample_rate},
        stream_args=${stream_args})

documentation: |-
  The photodetector's real signal from a USRP, at the setup's sample rate. Samples that the radio
  loses are filled in and get the tag "gap", and so do the frames that touch them. That includes the
  gaps of a USRP Transmitter with the same device arguments.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset.
  Device arguments: UHD's, such as addr=192.168.10.2. type=virtual_x410 needs no radio.
  IF centre: the LO frequency of the external mixer that moves the IF up, since an X410 does not
    tune below 1 MHz. It is 0 for a model that reaches DC.
  Gain: None is the lowest.
  Radio rate: None is the lowest that will do. The output's rate does not depend on it.
  Stream arguments: UHD's, such as spp=1000.

file_format: 1
