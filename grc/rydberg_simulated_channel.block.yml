# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_simulated_channel
label: Simulated Channel
category: '[Rydberg]/Link'
flags: [python]

parameters:
- {id: setup, label: Setup, dtype: raw, default: '''seven-carriers'''}
- {id: seed, label: Seed, dtype: int, default: '0'}
- id: simulator
  label: Simulator
  dtype: enum
  default: auto
  options: [auto, folded, wideband]
  option_labels: [Automatic, Folded, Wideband]
- id: noise
  label: Noise (rms)
  dtype: raw
  default: None
  hide: '${ ''part'' if noise is None else ''none'' }'
- id: deviation
  label: Deviation (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if deviation is None else ''none'' }'
- id: tone_offsets
  label: Tone offsets (Hz)
  dtype: raw
  default: None
  hide: '${ ''part'' if tone_offsets is None else ''none'' }'
- id: stream_offsets
  label: Stream offsets (Hz)
  dtype: real_vector
  default: '[]'
  hide: '${ ''none'' if len(stream_offsets) else ''part'' }'
- id: stream_rates
  label: Stream rates (S/s)
  dtype: real_vector
  default: '[]'
  hide: '${ ''none'' if len(stream_offsets) else ''part'' }'
- id: max_amplitude
  label: Max amplitude
  dtype: real
  default: '0.01'
  hide: '${ ''part'' if len(stream_offsets) else ''all'' }'

# GRC counts a hidden port too, so with no link the first port serves the first stream.
inputs:
- domain: stream
  dtype: complex
  vlen: '${ len(rydberg.load_setup(setup).link.carriers) if rydberg.load_setup(setup).link else 1 }'
  hide: '${ rydberg.load_setup(setup).link is None and not len(stream_offsets) }'
- domain: stream
  dtype: complex
  label: stream
  multiplicity: '${ max(1, len(stream_offsets) - (rydberg.load_setup(setup).link is None)) }'
  hide: '${ len(stream_offsets) <= (rydberg.load_setup(setup).link is None) }'

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ rydberg.load_setup(setup) }
- ${ 0 <= seed < 2**32 }
- ${ noise is None or noise >= 0 }
- ${ deviation is None or deviation >= 0 }
- ${ tone_offsets is None or len(tone_offsets) == len(rydberg.load_setup(setup).tones) }
- ${ len(stream_rates) in (len(stream_offsets), min(1, len(stream_offsets))) }
- ${ 0 < min(stream_rates, default=1) and 2 * max(stream_rates, default=0) <= rydberg.load_setup(setup).sample_rate }
- ${ max_amplitude >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.simulated_channel(
        setup=${setup},
        seed=${seed},
        simulator='${simulator}',
        stream_offsets=${stream_offsets},
        stream_rates=${stream_rates},
        max_amplitude=${max_amplitude})
    self.${id}.set_noise(${noise})
    self.${id}.set_deviation(${deviation})
    self.${id}.set_tone_offsets(${tone_offsets})
  callbacks:
  - set_noise(${noise})
  - set_deviation(${deviation})
  - set_tone_offsets(${tone_offsets})
  - set_stream_offsets(${stream_offsets})

documentation: |-
  A setup's emitters, FMLO, atoms and photodetector. The real IF comes out.

  If the setup has a link, the first input takes a Link Transmitter's vector, and SCALES it by the
  link's level. Each stream offset adds an input for a complex signal of your own, which is NOT
  scaled or delayed: a magnitude of 0.01 is 0.01 of the LO's amplitude. The output ends with the
  shortest input.

  Setup: the ID of a Rydberg Setup block, or in quotes a setup file or a preset. The
    faults of an imperfect bench are on that block's Bench tab, and in 'imperfect-bench'.
  Seed: of the noise and of the bench's random faults.
  Simulator: Automatic takes the fast, folded one unless the setup has higher mixing orders.
  Noise, Deviation: None keeps the setup's. A variable here can change while the flowgraph runs;
    the carriers keep their amplitudes.
  Tone offsets: a list with one for each of the setup's tones, which can change likewise.
  Stream offsets: each stream's frequency minus the FMLO's centre, which can change likewise. To
    send streams alone, take a setup with no link, or give it the changes {'link': None}.
  Stream rates: one sample rate for all streams, or one for each, up to half the detector's. A
    stream's spectrum must lie within ±0.4 of its rate.
  Max amplitude: the largest magnitude in a stream. It scales nothing: a ladder chooses its sample
    rate and its velocity classes by it.

file_format: 1
