# A strong tone through the master equation: its higher-order products come with no coefficient.
# The paper states the FMLO, the offset and the Rabi frequencies. The fields are ours.
fmlo: {center: 4.5 GHz, deviation: 10 MHz, rate: 126 kHz, field: 20 V/m}
ladder: {probe_rabi: 18.5 MHz, coupling_rabi: 7.7 MHz, optical_depth: 1, probe_power: 50 uW}
detector: {sample_rate: 2.5 MHz}
tones:
  - {offset: 9.5 MHz, field: 10 V/m}
