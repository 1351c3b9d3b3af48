# The paper's communication experiment. It states the FMLO, the carriers and the bit rate.
# The levels and the impairments are plausible values of ours.
fmlo: {center: 4.5 GHz, deviation: 10 MHz, rate: 100 kHz}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 1 MHz, noise: 0.001, flicker_corner: 20 kHz, clock_error: 10 ppm}
link:
  bit_rate: 1000
  carriers: [-9.99 MHz, -6.485 MHz, -2.98 MHz, 1.025 MHz, 3.03 MHz, 6.535 MHz, 10.04 MHz]
  carrier_error: [1.5 Hz, -2 Hz, 0.5 Hz, -1 Hz, 2 Hz, -0.5 Hz, 1 Hz]
  ebn0: 4 dB
