# An FM signal between two comb lines, and the grid of its lines.
# The paper states the FM signal and the FMLO's rate. The rest is ours.
fmlo: {center: 4.5 GHz, deviation: 1 MHz, rate: 126 kHz, phase: 0}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 2.5 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: 25 kHz, amplitude: 0.01, fm_deviation: 10 kHz, fm_rate: 1 kHz}
sense:
  grid: [
    5k, 6k, 7k, 8k, 9k, 10k, 11k, 12k, 13k, 14k, 15k, 16k, 17k, 18k, 19k, 20k, 21k, 22k, 23k,
    24k, 25k, 26k, 27k, 28k, 29k, 30k, 31k, 32k, 33k, 34k, 35k, 36k, 37k, 38k, 39k, 40k, 41k,
    42k, 43k, 44k, 45k
  ]
