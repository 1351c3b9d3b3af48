# From gr_rydberg calibrate; tones used: 3, misfit: 0.1 %
fmlo: {deviation: 199981.641, rate: 20000.0}
atoms:
  bandwidth: 25026.0
  stark: [0.99985]
  fm_to_am: [0.01, 0.005]
detector: {sample_rate: 200000.0, noise: 0.000104, clock_error: -1.0e-08}
tones:
- {offset: -143000.0, amplitude: 0.01}
- {offset: 26500.0, amplitude: 0.02}
- {offset: 108700.0, amplitude: 0.01}
sense: {max_deviation_error: 0.001}
