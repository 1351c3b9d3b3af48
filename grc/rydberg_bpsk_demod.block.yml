# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_bpsk_demod
label: BPSK Replica Demodulator
category: '[Rydberg]/Receive'
flags: [python]

parameters:
- {id: sample_rate, label: Input rate (Hz), dtype: real, default: '4000'}
- id: frequencies
  label: Replica IFs (Hz)
  dtype: raw
  default: 'rydberg.replica_frequencies([1.025e6], rate=100e3, replicas=8)'
- {id: bit_rate, label: Bit rate (bit/s), dtype: real, default: '1000'}
- {id: preamble, label: Preamble, dtype: int_vector, default: rydberg.make_preamble(), hide: part}
- {id: payload_bits, label: Payload bits, dtype: int, default: '1500'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.35', hide: part}
- {id: max_offset, label: Max offset (Hz), dtype: real, default: '10', hide: part}
- {id: max_clock_error, label: Max clock error, dtype: real, default: 30e-6, hide: part}
- {id: false_alarm_rate, label: False alarms (1/s), dtype: real, default: 1e-7, hide: part}
- {id: search_replicas, label: Search replicas, dtype: int, default: '0', hide: part}
- id: interference_rejection
  label: Interference rejection
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: part
- {id: max_common_offset, label: Max common offset (Hz), dtype: real, default: '0', hide: part}
- {id: max_drift, label: Max drift (Hz/s), dtype: real, default: '0', hide: part}
- {id: signatures, label: Signatures, dtype: raw, default: '[]', hide: part}

inputs:
- domain: stream
  dtype: complex
  vlen: '${ max(map(len, frequencies)) }'
  multiplicity: '${ len(frequencies) }'

outputs:
- {domain: stream, dtype: complex, vlen: '${ max(map(len, frequencies)) }'}

asserts:
- ${ bit_rate > 0 }
- ${ 32 <= len(preamble) <= 4096 }
- ${ 1 <= payload_bits <= 100000 }
- ${ 0.05 <= rolloff <= 1 }
- ${ 2 * bit_rate <= sample_rate <= 256 * bit_rate }
- ${ max_offset >= 0 }
- ${ max_common_offset >= 0 }
- ${ 0 <= max_drift <= 2 * (bit_rate / len(preamble)) ** 2 }
- ${ len(signatures) in (0, len(frequencies)) }
- ${ 0 <= max_clock_error <= 1e-3 }
- ${ 1e-20 <= false_alarm_rate <= 1e3 }
- ${ search_replicas >= 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.bpsk_demod(
        sample_rate=${sample_rate},
        frequencies=${frequencies},
        bit_rate=${bit_rate},
        preamble=${preamble},
        payload_bits=${payload_bits},
        rolloff=${rolloff},
        max_offset=${max_offset},
        max_clock_error=${max_clock_error},
        false_alarm_rate=${false_alarm_rate},
        search_replicas=${search_replicas},
        interference_rejection=${interference_rejection},
        max_common_offset=${max_common_offset},
        max_drift=${max_drift},
        signatures=${signatures})

documentation: |-
  Finds BPSK frames in the outputs of a Replica Bank, across all of a carrier's replicas at once.
  It then estimates the symbol timing, the carrier frequency offset (CFO) and each replica's gain and
  noise over the whole frame. The payloads of all carriers share the one output, each under a tag
  "frame", for an MRC Combiner.

  Input rate: best four times the bit rate or more.
  Replica IFs: the same table as in the Replica Bank.
  Max offset: the largest CFO. The preamble search takes longer as it grows.
  Max clock error: the largest sample-clock offset, as a ratio. It lengthens the search too.
  False alarms: a bound on the rate of false frames from noise, on each carrier. It sets the
    threshold of the CFAR preamble detector.
  Search replicas: how many replicas, from the direct one on, the search uses, since weak ones add
    more noise than signal to it. 0 is all. The estimates always use all.
  Interference rejection: nulls co-channel interferers, in the search and in the output. With an MRC
    Combiner behind it, this gives the MVDR combiner.
  Max common offset: the largest CFO that all carriers share on top of Max offset, as with
    instruments that are not locked to one reference.
  Max drift: the fastest change of the CFO that is tracked.
  Signatures: the expected steering vectors, by which frames are assigned to carriers that share
    IFs. For each carrier, and each deviation that the FMLO may have, a list of the replicas'
    complex gains. The Link Receiver works them out.

file_format: 1
