# An FM signal 10 MHz wide, and the grid of its lines, which share their IFs in pairs.
# The paper states the FMLO and the FM signal. The levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 10 MHz, rate: 126 kHz, phase: 0}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 2.5 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: 0, amplitude: 0.01, fm_deviation: 5 MHz, fm_rate: 125 kHz}
sense:
  grid: [
    -6500k, -6375k, -6250k, -6125k, -6000k, -5875k, -5750k, -5625k, -5500k, -5375k, -5250k,
    -5125k, -5000k, -4875k, -4750k, -4625k, -4500k, -4375k, -4250k, -4125k, -4000k, -3875k,
    -3750k, -3625k, -3500k, -3375k, -3250k, -3125k, -3000k, -2875k, -2750k, -2625k, -2500k,
    -2375k, -2250k, -2125k, -2000k, -1875k, -1750k, -1625k, -1500k, -1375k, -1250k, -1125k,
    -1000k, -875k, -750k, -625k, -500k, -375k, -250k, -125k, 0k, 125k, 250k, 375k, 500k, 625k,
    750k, 875k, 1000k, 1125k, 1250k, 1375k, 1500k, 1625k, 1750k, 1875k, 2000k, 2125k, 2250k,
    2375k, 2500k, 2625k, 2750k, 2875k, 3000k, 3125k, 3250k, 3375k, 3500k, 3625k, 3750k, 3875k,
    4000k, 4125k, 4250k, 4375k, 4500k, 4625k, 4750k, 4875k, 5000k, 5125k, 5250k, 5375k, 5500k,
    5625k, 5750k, 5875k, 6000k, 6125k, 6250k, 6375k, 6500k
  ]
