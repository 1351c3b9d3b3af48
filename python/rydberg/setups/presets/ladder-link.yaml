# The paper's link through the master equation of a warm vapour, with its Rabi frequencies.
# The fields, the optical depth and the probe's power are plausible values of ours.
fmlo: {center: 4.5 GHz, deviation: 10 MHz, rate: 100 kHz, field: 20 V/m}
ladder: {probe_rabi: 18.5 MHz, coupling_rabi: 7.7 MHz, optical_depth: 1, probe_power: 50 uW}
detector: {sample_rate: 1 MHz, clock_error: 10 ppm}
link:
  bit_rate: 1000
  carriers: [-9.99 MHz, -6.485 MHz, -2.98 MHz, 1.025 MHz, 3.03 MHz, 6.535 MHz, 10.04 MHz]
  carrier_error: [1.5 Hz, -2 Hz, 0.5 Hz, -1 Hz, 2 Hz, -0.5 Hz, 1 Hz]
  ebn0: 4 dB
