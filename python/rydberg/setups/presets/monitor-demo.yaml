# A busy 640 MHz band that goes on for ever, watched by a stepping FMLO on the imperfect bench.
# Its recorder has an anti-alias filter, since aliases make a simulation three times as slow.
# Of its ten emitters, at most seven are on at once.
fmlo:
  center: 4.5 GHz
  deviation: 320 MHz
  rate: 126 kHz
  dwell: 50 ms
  steps:
    - {center: 4.5 GHz, rate: 126 kHz}
    - {center: 4.500019375 GHz, rate: 122.828 kHz}
    - {center: 4.499979835 GHz, rate: 129.79 kHz}
    - {center: 4.500036889 GHz, rate: 118.724 kHz}
    - {center: 4.499963009 GHz, rate: 134.124 kHz}
atoms: {bandwidth: 126 kHz}
detector:
  sample_rate: 1 MHz
  noise: 0.0002
  flicker_corner: 30 kHz
  bandwidth: 200 kHz
  clock_error: 12 ppm
bench:
  deviation_error: 0.4 %
  distortion:
    - {order: 2, amplitude: 0.1 %, phase: 0.9}
    - {order: 3, amplitude: 0.1 %, phase: -2.1}
  deviation_wander: 0.03 %
  linewidth: 1 Hz
  echo: 0.03
  echo_delay: 11.03 ns  # at 11 ns it would cancel the odd multiples of the rate
  rician_k: 10
  gain_noise: 0.5 %
  high_pass: 1 kHz
  hum:
    - {frequency: 50 Hz, amplitude: 0.002}
    - {frequency: 100 Hz, amplitude: 0.0007}
    - {frequency: 150 Hz, amplitude: 0.0007}
    - {frequency: 250 Hz, amplitude: 0.0002}
  dwell_error: 5 %
tones:
  # Always on: a steady carrier, one that drifts, and one that hops
  - {offset: -251.3127 MHz, amplitude: 0.008}
  - {offset: 187.6042 MHz, amplitude: 0.004, drift: 50 Hz/s}
  - offset: -148.2219 MHz
    amplitude: 0.007
    hops: [-103.7754 MHz, -171.0463 MHz, -81.5308 MHz, -126.8931 MHz]
    dwell: 1.2 s
  # These two take turns, as do the next two and the two after them.
  - {offset: 42.1586 MHz, amplitude: 0.01, fm_deviation: 1 kHz, fm_rate: 100 Hz, stop: 4.5 s, repeat: 8 s}
  - {offset: 68.9473 MHz, amplitude: 0.009, width: 2 kHz, start: 4.8 s, stop: 7.6 s, repeat: 8 s}
  - {offset: -37.4815 MHz, amplitude: 0.005, start: 0.7 s, stop: 2.9 s, repeat: 5 s}
  - {offset: 283.0691 MHz, amplitude: 0.002, start: 3.1 s, stop: 5.4 s, repeat: 5 s}
  - {offset: 125 MHz, amplitude: 0.01, width: 10 MHz, start: 1.5 s, stop: 6 s, repeat: 11 s}
  - {offset: -208.7348 MHz, amplitude: 0.003, start: 7 s, stop: 11.5 s, repeat: 11 s}
  # A short burst
  - {offset: 238.4157 MHz, amplitude: 0.01, start: 2.41 s, stop: 2.43 s, repeat: 3.7 s}
