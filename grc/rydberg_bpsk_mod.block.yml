# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_bpsk_mod
label: BPSK Frame Modulator
category: '[Rydberg]/Transmit'
flags: [python]

parameters:
- {id: sample_rate, label: Sample rate (Hz), dtype: real, default: samp_rate}
- {id: bit_rate, label: Bit rate (bit/s), dtype: real, default: '1000'}
- {id: preamble, label: Preamble, dtype: int_vector, default: rydberg.make_preamble(), hide: part}
- {id: payload_bits, label: Payload bits, dtype: int, default: '1500'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.35', hide: part}
- {id: amplitude, label: Amplitude (rms), dtype: real, default: '1'}
- {id: gap_bits, label: Gap (bits), dtype: int, default: '0', hide: part}
- {id: delay_bits, label: Delay (bits), dtype: real, default: '16', hide: part}
- {id: tail_bits, label: Tail (bits), dtype: real, default: '16', hide: part}

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ bit_rate > 0 }
- ${ 32 <= len(preamble) <= 4096 }
- ${ 1 <= payload_bits <= 100000 }
- ${ 0.05 <= rolloff <= 1 }
- ${ sample_rate >= bit_rate * (1 + rolloff) }
- ${ amplitude >= 0 }
- ${ min(gap_bits, delay_bits, tail_bits) >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.bpsk_mod(
        sample_rate=${sample_rate},
        bit_rate=${bit_rate},
        preamble=${preamble},
        payload_bits=${payload_bits},
        rolloff=${rolloff},
        amplitude=${amplitude},
        gap_bits=${gap_bits},
        delay_bits=${delay_bits},
        tail_bits=${tail_bits})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Payload bits in, one in each byte; BPSK frames out. A frame is the preamble and then the
  payload, as symbols 1 - 2*bit with root-raised-cosine pulses. Zeros complete the last frame of a
  finite stream.

  Sample rate: of the output. It need not be a multiple of the bit rate.
  Gap: silence between frames.
  Delay, Tail: silence before the first symbol and after the last.

file_format: 1
