# 101 tones 6301 kHz apart, here centred: pairs share their IFs, and one is on a comb line.
# The paper states the FMLO and the offsets. The levels and the impairments are ours.
fmlo: {center: 4.5 GHz, deviation: 320 MHz, rate: 252 kHz, phase: 0}
atoms: {bandwidth: 126 kHz, fm_to_am: [0.01, 0.005]}
detector: {sample_rate: 2.5 MHz, noise: 0.0003, flicker_corner: 20 kHz}
tones:
  - {offset: -315050 kHz, amplitude: 0.003}
  - {offset: -308749 kHz, amplitude: 0.003}
  - {offset: -302448 kHz, amplitude: 0.003}
  - {offset: -296147 kHz, amplitude: 0.003}
  - {offset: -289846 kHz, amplitude: 0.003}
  - {offset: -283545 kHz, amplitude: 0.003}
  - {offset: -277244 kHz, amplitude: 0.003}
  - {offset: -270943 kHz, amplitude: 0.003}
  - {offset: -264642 kHz, amplitude: 0.003}
  - {offset: -258341 kHz, amplitude: 0.003}
  - {offset: -252040 kHz, amplitude: 0.003}
  - {offset: -245739 kHz, amplitude: 0.003}
  - {offset: -239438 kHz, amplitude: 0.003}
  - {offset: -233137 kHz, amplitude: 0.003}
  - {offset: -226836 kHz, amplitude: 0.003}
  - {offset: -220535 kHz, amplitude: 0.003}
  - {offset: -214234 kHz, amplitude: 0.003}
  - {offset: -207933 kHz, amplitude: 0.003}
  - {offset: -201632 kHz, amplitude: 0.003}
  - {offset: -195331 kHz, amplitude: 0.003}
  - {offset: -189030 kHz, amplitude: 0.003}
  - {offset: -182729 kHz, amplitude: 0.003}
  - {offset: -176428 kHz, amplitude: 0.003}
  - {offset: -170127 kHz, amplitude: 0.003}
  - {offset: -163826 kHz, amplitude: 0.003}
  - {offset: -157525 kHz, amplitude: 0.003}
  - {offset: -151224 kHz, amplitude: 0.003}
  - {offset: -144923 kHz, amplitude: 0.003}
  - {offset: -138622 kHz, amplitude: 0.003}
  - {offset: -132321 kHz, amplitude: 0.003}
  - {offset: -126020 kHz, amplitude: 0.003}
  - {offset: -119719 kHz, amplitude: 0.003}
  - {offset: -113418 kHz, amplitude: 0.003}
  - {offset: -107117 kHz, amplitude: 0.003}
  - {offset: -100816 kHz, amplitude: 0.003}
  - {offset: -94515 kHz, amplitude: 0.003}
  - {offset: -88214 kHz, amplitude: 0.003}
  - {offset: -81913 kHz, amplitude: 0.003}
  - {offset: -75612 kHz, amplitude: 0.003}
  - {offset: -69311 kHz, amplitude: 0.003}
  - {offset: -63010 kHz, amplitude: 0.003}
  - {offset: -56709 kHz, amplitude: 0.003}
  - {offset: -50408 kHz, amplitude: 0.003}
  - {offset: -44107 kHz, amplitude: 0.003}
  - {offset: -37806 kHz, amplitude: 0.003}
  - {offset: -31505 kHz, amplitude: 0.003}
  - {offset: -25204 kHz, amplitude: 0.003}
  - {offset: -18903 kHz, amplitude: 0.003}
  - {offset: -12602 kHz, amplitude: 0.003}
  - {offset: -6301 kHz, amplitude: 0.003}
  - {offset: 0 kHz, amplitude: 0.003}
  - {offset: 6301 kHz, amplitude: 0.003}
  - {offset: 12602 kHz, amplitude: 0.003}
  - {offset: 18903 kHz, amplitude: 0.003}
  - {offset: 25204 kHz, amplitude: 0.003}
  - {offset: 31505 kHz, amplitude: 0.003}
  - {offset: 37806 kHz, amplitude: 0.003}
  - {offset: 44107 kHz, amplitude: 0.003}
  - {offset: 50408 kHz, amplitude: 0.003}
  - {offset: 56709 kHz, amplitude: 0.003}
  - {offset: 63010 kHz, amplitude: 0.003}
  - {offset: 69311 kHz, amplitude: 0.003}
  - {offset: 75612 kHz, amplitude: 0.003}
  - {offset: 81913 kHz, amplitude: 0.003}
  - {offset: 88214 kHz, amplitude: 0.003}
  - {offset: 94515 kHz, amplitude: 0.003}
  - {offset: 100816 kHz, amplitude: 0.003}
  - {offset: 107117 kHz, amplitude: 0.003}
  - {offset: 113418 kHz, amplitude: 0.003}
  - {offset: 119719 kHz, amplitude: 0.003}
  - {offset: 126020 kHz, amplitude: 0.003}
  - {offset: 132321 kHz, amplitude: 0.003}
  - {offset: 138622 kHz, amplitude: 0.003}
  - {offset: 144923 kHz, amplitude: 0.003}
  - {offset: 151224 kHz, amplitude: 0.003}
  - {offset: 157525 kHz, amplitude: 0.003}
  - {offset: 163826 kHz, amplitude: 0.003}
  - {offset: 170127 kHz, amplitude: 0.003}
  - {offset: 176428 kHz, amplitude: 0.003}
  - {offset: 182729 kHz, amplitude: 0.003}
  - {offset: 189030 kHz, amplitude: 0.003}
  - {offset: 195331 kHz, amplitude: 0.003}
  - {offset: 201632 kHz, amplitude: 0.003}
  - {offset: 207933 kHz, amplitude: 0.003}
  - {offset: 214234 kHz, amplitude: 0.003}
  - {offset: 220535 kHz, amplitude: 0.003}
  - {offset: 226836 kHz, amplitude: 0.003}
  - {offset: 233137 kHz, amplitude: 0.003}
  - {offset: 239438 kHz, amplitude: 0.003}
  - {offset: 245739 kHz, amplitude: 0.003}
  - {offset: 252040 kHz, amplitude: 0.003}
  - {offset: 258341 kHz, amplitude: 0.003}
  - {offset: 264642 kHz, amplitude: 0.003}
  - {offset: 270943 kHz, amplitude: 0.003}
  - {offset: 277244 kHz, amplitude: 0.003}
  - {offset: 283545 kHz, amplitude: 0.003}
  - {offset: 289846 kHz, amplitude: 0.003}
  - {offset: 296147 kHz, amplitude: 0.003}
  - {offset: 302448 kHz, amplitude: 0.003}
  - {offset: 308749 kHz, amplitude: 0.003}
  - {offset: 315050 kHz, amplitude: 0.003}
sense:
  grid: [
    -315050k, -308749k, -302448k, -296147k, -289846k, -283545k, -277244k, -270943k, -264642k,
    -258341k, -252040k, -245739k, -239438k, -233137k, -226836k, -220535k, -214234k, -207933k,
    -201632k, -195331k, -189030k, -182729k, -176428k, -170127k, -163826k, -157525k, -151224k,
    -144923k, -138622k, -132321k, -126020k, -119719k, -113418k, -107117k, -100816k, -94515k,
    -88214k, -81913k, -75612k, -69311k, -63010k, -56709k, -50408k, -44107k, -37806k, -31505k,
    -25204k, -18903k, -12602k, -6301k, 0k, 6301k, 12602k, 18903k, 25204k, 31505k, 37806k,
    44107k, 50408k, 56709k, 63010k, 69311k, 75612k, 81913k, 88214k, 94515k, 100816k, 107117k,
    113418k, 119719k, 126020k, 132321k, 138622k, 144923k, 151224k, 157525k, 163826k, 170127k,
    176428k, 182729k, 189030k, 195331k, 201632k, 207933k, 214234k, 220535k, 226836k, 233137k,
    239438k, 245739k, 252040k, 258341k, 264642k, 270943k, 277244k, 283545k, 289846k, 296147k,
    302448k, 308749k, 315050k
  ]
