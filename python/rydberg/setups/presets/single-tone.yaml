# One tone, with IF lines at n*rate and at n*rate ± its offset.
# The paper states the FMLO and the offsets. The levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 3 MHz, rate: 126 kHz}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 2.5 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: 70 kHz, amplitude: 0.01}
