# Three carriers of 16-QAM, at 16 kbit/s each, under the paper's widest FMLO.
# The paper sent only BPSK: the carriers, the levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 320 MHz, rate: 126 kHz}
atoms: {bandwidth: 126 kHz}
detector: {sample_rate: 1 MHz, noise: 0.00003, flicker_corner: 20 kHz, clock_error: 10 ppm}
link:
  modulation: 16qam
  symbol_rate: 4 kBd
  payload_bits: 6000
  carriers: [-214.215 MHz, 37.831 MHz, 264.647 MHz]
  carrier_error: [1.5 Hz, -2 Hz, 0.5 Hz]
  ebn0: 10 dB
