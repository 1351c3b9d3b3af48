# Eight free-running tones over 640 MHz, on a bench with ordinary faults.
# Their sizes are within data sheets, or plausible guesses: no record of a real FMLO was available.
fmlo: {center: 4.5 GHz, deviation: 320 MHz, rate: 126 kHz}
atoms: {bandwidth: 126 kHz}
detector:
  sample_rate: 1 MHz
  noise: 0.0003
  flicker_corner: 30 kHz
  bandwidth: 200 kHz
  clock_error: 12 ppm
bench:
  deviation_error: 0.4 %
  distortion:
    - {order: 2, amplitude: 0.1 %, phase: 0.9}
    - {order: 3, amplitude: 0.1 %, phase: -2.1}
  deviation_wander: 0.03 %
  deviation_wander_width: 1 Hz
  # Up to 0.1 %. It moves every tone alike, which only a known tone can reveal, so it is off here.
  carrier_shift: 0
  linewidth: 1 Hz
  echo: 0.03
  echo_delay: 11 ns
  rician_k: 10
  fading_width: 2 Hz
  gain_noise: 0.5 %
  gain_noise_width: 20 Hz
  high_pass: 1 kHz
  hum:
    - {frequency: 50 Hz, amplitude: 0.003}
    - {frequency: 100 Hz, amplitude: 0.001}
    - {frequency: 150 Hz, amplitude: 0.001}
    - {frequency: 250 Hz, amplitude: 0.0003}
  anti_alias: no
tones:
  - {offset: -287.4137 MHz, amplitude: 0.01, tolerance: 200 Hz}
  - {offset: -203.0912 MHz, amplitude: 0.006, tolerance: 200 Hz, drift: 100 Hz/s}
  - {offset: -118.6604 MHz, amplitude: 0.014, tolerance: 200 Hz, drift: -40 Hz/s}
  - {offset: -31.2773 MHz, amplitude: 0.008, tolerance: 200 Hz}
  - {offset: 54.8391 MHz, amplitude: 0.01, tolerance: 200 Hz, drift: -100 Hz/s}
  - {offset: 142.5258 MHz, amplitude: 0.005, tolerance: 200 Hz, drift: 15 Hz/s}
  - {offset: 226.1839 MHz, amplitude: 0.012, tolerance: 200 Hz}
  - {offset: 301.7285 MHz, amplitude: 0.007, tolerance: 200 Hz, drift: 60 Hz/s}
