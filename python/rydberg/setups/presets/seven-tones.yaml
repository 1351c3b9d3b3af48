# Seven tones over 640 MHz.
# The paper states the FMLO and the offsets. The levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 320 MHz, rate: 200 kHz}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 2.5 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: -319.99 MHz, amplitude: 0.01}
  - {offset: -199.985 MHz, amplitude: 0.01}
  - {offset: -149.98 MHz, amplitude: 0.01}
  - {offset: 25 kHz, amplitude: 0.01}
  - {offset: 150.03 MHz, amplitude: 0.01}
  - {offset: 200.035 MHz, amplitude: 0.01}
  - {offset: 320.04 MHz, amplitude: 0.01}
