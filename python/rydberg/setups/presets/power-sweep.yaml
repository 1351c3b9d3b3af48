# The tone of the supplement's power sweep, at a modulation index of 20.
# The paper states the FMLO and the offsets. The levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 800 kHz, rate: 40 kHz}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 1 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: 13 kHz, amplitude: 0.01}
