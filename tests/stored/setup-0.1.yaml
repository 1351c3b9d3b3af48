# From gr_rydberg plan
fmlo: {deviation: 10000000.0, rate: 100000.0}
atoms:
  fm_to_am: [0.01, 0.005]
detector: {sample_rate: 1000000.0, noise: 0.001, flicker_corner: 20000.0, clock_error: 1.0e-05}
link:
  carriers: [-9525320.0, 1509350.0, 9541300.0]
  ebn0: [4.0]
  carrier_error: [1.5]
