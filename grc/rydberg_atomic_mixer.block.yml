# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_atomic_mixer
label: Atomic Mixer
category: '[Rydberg]/Channel'
flags: [python]

parameters:
- {id: sample_rate, label: Input rate (Hz), dtype: real, default: 24e6}
- {id: decimation, label: Decimation, dtype: int, default: '24'}
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 126e3
  hide: '${ ''all'' if len(response) else ''none'' }'
- {id: stark, label: Stark series, dtype: real_vector, default: '[1]'}
- id: response_frequencies
  label: Response IFs (Hz)
  dtype: real_vector
  default: '[]'
  hide: part
  category: Atoms
- {id: response, label: Response, dtype: complex_vector, default: '[]', hide: part, category: Atoms}
- {id: fm_to_am, label: FM-to-AM, dtype: real_vector, default: '[]', hide: part, category: Atoms}
- id: fm_to_am_span
  label: FM-to-AM span (Hz)
  dtype: real
  default: 10e6
  hide: '${ ''part'' if len(fm_to_am) else ''all'' }'
  category: Atoms

inputs:
- {domain: stream, dtype: complex, label: lo}
- {domain: stream, dtype: complex, label: rf}

outputs:
- {domain: stream, dtype: float, label: if}

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= decimation <= 100000 }
- ${ len(stark) >= 1 }
- ${ bandwidth > 0 }
- ${ len(response) == len(response_frequencies) }
- ${ len(fm_to_am) == 0 or fm_to_am_span > 0 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.atomic_mixer(
        sample_rate=${sample_rate},
        decimation=${decimation},
        bandwidth=${bandwidth},
        stark=${stark},
        response_frequencies=${response_frequencies},
        response=${response},
        fm_to_am=${fm_to_am},
        fm_to_am_span=${fm_to_am_span})
  callbacks:
  - set_stark(${stark})
  - set_fm_to_am(${fm_to_am}, ${fm_to_am_span})

documentation: |-
  The wideband simulator. Any LO and RF signal go in, as complex envelopes, and the decimated real
  IF comes out. It follows the atoms' response up to 0.4 of its rate, and has nothing from 0.5 on.

  Input rate: mixing products of order k extend to k times the widest distance between two input
    frequencies. The rate must exceed that by half the output rate, or they alias into the IF.
  Stark series: the coefficients of |lo + rf|^2, |lo + rf|^4 and so on. [1] is the square law.
  Bandwidth: of the atoms' one-pole response, 1/(1 + jf/bandwidth).
  Response IFs, Response: a measured response that replaces the pole, as rising IFs and the
    complex gain at each.
  FM-to-AM: coefficients c1, c2, ... At the instantaneous frequency f the LO's amplitude is
    multiplied by 1 + c1*(f/span) + c2*(f/span)^2 + ... This is what puts comb lines into the IF.

file_format: 1
