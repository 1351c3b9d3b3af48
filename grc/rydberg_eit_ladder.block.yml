# SPDX-License-Identifier: GPL-3.0-or-later
id: rydberg_eit_ladder
label: EIT Ladder
category: '[Rydberg]/Channel'
flags: [python]

parameters:
- {id: sample_rate, label: Sample rate (Hz), dtype: real, default: 1e6}
- {id: probe_rabi, label: Probe Rabi (Hz), dtype: real, default: 18.5e6}
- {id: coupling_rabi, label: Coupling Rabi (Hz), dtype: real, default: 7.7e6}
- {id: probe_detuning, label: Probe detuning (Hz), dtype: real, default: '0', hide: part}
- {id: coupling_detuning, label: Coupling detuning (Hz), dtype: real, default: 5.5e6}
- {id: velocity_classes, label: Velocity classes, dtype: int, default: '1'}
- id: average
  label: Output
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Mean over the sample, Value at its end]
  hide: part
- {id: intermediate_linewidth, label: Intermediate linewidth (Hz), category: Atoms, dtype: real, default: 6.07e6, hide: part}
- {id: rydberg_decay_rate, label: Rydberg decay rate (1/s), category: Atoms, dtype: real, default: 12e3, hide: part}
- {id: transit_rate, label: Transit rate (1/s), category: Atoms, dtype: real, default: 725.9e3, hide: part}
- {id: temperature, label: Temperature (K), category: Atoms, dtype: real, default: '300', hide: part}
- {id: atomic_mass, label: Atomic mass (u), category: Atoms, dtype: real, default: '84.9118', hide: part}
- {id: probe_wavelength, label: Probe wavelength (m), category: Atoms, dtype: real, default: 780.241e-9, hide: part}
- {id: coupling_wavelength, label: Coupling wavelength (m), category: Atoms, dtype: real, default: 480e-9, hide: part}

inputs:
- {domain: stream, dtype: float, label: shift}

outputs:
- {domain: stream, dtype: float, label: im_rho_ge}

asserts:
- ${ sample_rate > 0 }
- ${ probe_rabi >= 0 }
- ${ coupling_rabi >= 0 }
- ${ intermediate_linewidth >= 100 }
- ${ rydberg_decay_rate >= 0 }
- ${ transit_rate >= 0 }
- ${ transit_rate + rydberg_decay_rate / 2 >= 10 }
- ${ 1 <= velocity_classes <= 4096 }
- ${ 0 < temperature <= 2000 }
- ${ 1 <= atomic_mass <= 300 }
- ${ 1e-7 <= probe_wavelength <= 1e-4 }
- ${ 1e-7 <= coupling_wavelength <= 1e-4 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    rydberg.eit_ladder(
        sample_rate=${sample_rate},
        probe_rabi=${probe_rabi},
        coupling_rabi=${coupling_rabi},
        probe_detuning=${probe_detuning},
        coupling_detuning=${coupling_detuning},
        intermediate_linewidth=${intermediate_linewidth},
        rydberg_decay_rate=${rydberg_decay_rate},
        transit_rate=${transit_rate},
        velocity_classes=${velocity_classes},
        average=${average},
        temperature=${temperature},
        atomic_mass=${atomic_mass},
        probe_wavelength=${probe_wavelength},
        coupling_wavelength=${coupling_wavelength})
  callbacks:
  - set_probe_rabi(${probe_rabi})
  - set_coupling_rabi(${coupling_rabi})
  - set_probe_detuning(${probe_detuning})
  - set_coupling_detuning(${coupling_detuning})

documentation: |-
  The master equation of a three-level ladder, sample by sample. The Stark shift of the Rydberg
  level in Hz goes in, and Im rho_ge, the probe's absorption, comes out. The atoms start in the
  steady state of the first sample. The defaults are the paper's 85Rb.

  Detunings: the laser's frequency less the transition's. The line is centred where the shift
  equals their sum, and its slope, which gives a weak signal its gain, is steepest to either side.
  Velocity classes: 1 is atoms at rest. 128 make a warm vapour, and take about a hundred times
  as long.
  Output: the atoms ring at some MHz, which aliases if the value at each sample's end is taken.

file_format: 1
