# The public interface. Add to it with care, and never change or remove an item.
# Under a name that ends in (), the order counts. `...` is a default that is no plain value.
python_names:
  names: [BitErrors, Calibration, Detection, Frame, Record, RydbergError, RydbergWarning, Sensing,
    Setup, Vapour, __version__, atomic_mixer, baseband_rate, ber_history, ber_meter, blind_combiner,
    bpsk_demod, bpsk_mod, calibrate, eit_ladder, fmlo_source, folded_channel, frame_sink, load_setup,
    make_preamble, model, Emission, monitor, monitor_window,
    mrc_combiner, open_record, packet_receiver, packet_size, packet_transmitter,
    photodetector, receiver, record_source, replica_bank, replica_frequencies, replica_spectrum, rf_spectrum,
    sense, sensor, simulated_channel, snr_profile, transmitter, tuned_rate, tuner, upconverter, usrp_loopback,
    usrp_receiver, usrp_transmitter, model.average_peaks, model.channel_availability, model.comb_lines,
    model.compensate_envelope, model.congruence_candidates, model.frequency_bound, model.peak_bound,
    model.recoverable_range, model.replicas, model.sensing_matrix]
  BitErrors(): [offset, frames=0, lost_frames=0, false_frames=0, bits=0, bit_errors=0, flagged_frames=0]
  BitErrors: [ber]
  Calibration(): [setup, deviation_uncertainty, misfit, tones, model='comb', distortion=(), carrier_shift=0.0,
    ripple_db=None, echo_delay=None, linewidth=None, deviation_wander=None, gain_noise=None]
  Calibration: [figure, table, to_dict]
  Calibration.figure(): [path=None]
  Detection(): [frequency, frequency_uncertainty, amplitude, amplitude_uncertainty, ambiguous, candidates,
    records, width=0.0, on_comb_line=False, ifs=(), if_uncertainty=0.0, cause='']
  Frame(): [carrier, time, llrs, snr, gain, noise, combined_snr, combined_replicas, frequency_offset,
    clock_error, bit_clock_error, gap=False, drift=0.0, interference=False, evm=nan, tracked=False,
    cycle_slip=False]
  Frame: [bits, from_message]
  Record(): [contents, place, sample_rate]
  Record: [frequencies, kind, name, names, path, samples, unit, read, sample_rate]
  Record.read(): [first=0, count=None]
  Sensing(): [tones, records, clock, next_setting, learnt_response=False]
  Sensing: [figure, table, to_dict]
  Sensing.figure(): [path=None]
  Setup(): [fmlo, atoms=..., detector=..., tones=(), link=None, sense=..., ladder=None, bench=None]
  Setup: [sample_rate, to_dict]
  Vapour(): [setup='ladder-link']
  Vapour: [bandwidth, best_detuning, best_field, compression, coupling_detuning, fast_setup, fmlo_sensitivity,
    gain, line, lo_shift, response, sensitivity]
  Vapour.fmlo_sensitivity(): [offset, replicas=1]
  Vapour.gain(): [field]
  Vapour.line(): [coupling_detuning]
  Vapour.response(): [frequency]
  Vapour.sensitivity(): [frequency]
  atomic_mixer(): [sample_rate, decimation, bandwidth=126000.0, 'stark=[1.0]', 'response_frequencies=[]',
    'response=[]', 'fm_to_am=[]', fm_to_am_span=0.0]
  atomic_mixer: [set_fm_to_am, set_stark]
  atomic_mixer.set_fm_to_am(): [fm_to_am, fm_to_am_span]
  atomic_mixer.set_stark(): [stark]
  baseband_rate(): [setup]
  ber_history(): [frames=140, floor=1e-05]
  ber_meter(): [setup, seed=0, frames=0, report=False, window=0]
  ber_meter: [counts]
  blind_combiner(): [sample_rate, frequencies, averaging=1.0, max_clock_error=3e-05]
  blind_combiner: [samples_with_signal, set_frequencies]
  blind_combiner.set_frequencies(): [frequencies]
  bpsk_demod(): [sample_rate, frequencies, bit_rate=1000.0, preamble=make_preamble(), payload_bits=1500,
    rolloff=0.35, max_offset=10.0, max_clock_error=3e-05, false_alarm_rate=1e-07, search_replicas=0,
    interference_rejection=True, max_common_offset=0.0, max_drift=0.0, 'signatures=[]']
  bpsk_demod: [cut_frames]
  bpsk_mod(): [sample_rate, bit_rate=1000.0, preamble=make_preamble(), payload_bits=1500, rolloff=0.35,
    amplitude=1.0, gap_bits=0, delay_bits=16.0, tail_bits=16.0]
  bpsk_mod: [set_amplitude]
  bpsk_mod.set_amplitude(): [amplitude]
  calibrate(): [records, setups]
  eit_ladder(): [sample_rate, probe_rabi=18500000.0, coupling_rabi=7700000.0, probe_detuning=0.0,
    coupling_detuning=0.0, intermediate_linewidth=6070000.0, rydberg_decay_rate=12000.0, transit_rate=725900.0,
    velocity_classes=1, average=True, temperature=300.0, atomic_mass=84.9118, probe_wavelength=7.80241e-07,
    coupling_wavelength=4.8e-07]
  eit_ladder: [invalid_samples, set_coupling_detuning, set_coupling_rabi, set_probe_detuning, set_probe_rabi]
  eit_ladder.set_coupling_detuning(): [coupling_detuning]
  eit_ladder.set_coupling_rabi(): [coupling_rabi]
  eit_ladder.set_probe_detuning(): [probe_detuning]
  eit_ladder.set_probe_rabi(): [probe_rabi]
  fmlo_source(): [sample_rate, deviation, rate=0.0, phase=0.0, amplitude=1.0, first_sample=0, sweep='sine',
    'harmonics=[]', 'step_offsets=[]', 'step_rates=[]', dwell=0.05]
  fmlo_source: [set_amplitude, set_deviation, set_phase, set_rate]
  fmlo_source.set_amplitude(): [amplitude]
  fmlo_source.set_deviation(): [deviation]
  fmlo_source.set_phase(): [phase]
  fmlo_source.set_rate(): [rate]
  folded_channel(): [sample_rate, interpolation, offsets, deviation, rate=0.0, phase=0.0, bandwidth=126000.0,
    gain=1.0, 'response_frequencies=[]', 'response=[]', 'fm_to_am=[]', fm_to_am_span=0.0, sweep='sine',
    'harmonics=[]']
  folded_channel: [set_deviation, set_offsets, set_phase, set_rate]
  folded_channel.set_deviation(): [deviation]
  folded_channel.set_offsets(): [offsets]
  folded_channel.set_phase(): [phase]
  folded_channel.set_rate(): [rate]
  frame_sink: [frames]
  load_setup(): [source, changes=None]
  make_preamble(): [bits=260, seed=12345]
  Emission(): [id, frequency, frequency_uncertainty, width, amplitude, peak_amplitude, start, stop, ambiguous, mirror=None]
  Emission: [from_dict, to_dict]
  Emission.from_dict(): []
  Emission.to_dict(): []
  monitor(): [setup, sample_rate=None, trigger=0.0, start_time=None, report=False]
  monitor: [blind_seconds, emitters, seconds, set_trigger]
  monitor.blind_seconds(): []
  monitor.emitters(): []
  monitor.seconds(): []
  monitor.set_trigger(): [trigger]
  monitor_window(): [seconds=30.0]
  monitor_window: [widget]
  monitor_window.widget(): []
  mrc_combiner(): [vlen, weighting='sum', replicas=0]
  mrc_combiner: [set_replicas, set_weighting]
  mrc_combiner.set_replicas(): [replicas]
  mrc_combiner.set_weighting(): [weighting]
  open_record(): [path, channel=None, sample_rate=None, datatype=None, decimal=None]
  packet_receiver(): [setup, sample_rate=None]
  packet_receiver: [damaged_packets, delivered_packets, lost_packets]
  packet_size(): [setup]
  packet_transmitter(): [setup, packets=0]
  packet_transmitter: [send, sent_packets, waiting_packets]
  packet_transmitter.send(): [data]
  photodetector(): [sample_rate, noise=0.0, flicker_corner=0.0, bandwidth=0.0, adc_range=0.0, adc_bits=0,
    seed=0]
  photodetector: [clipped_samples, set_noise]
  photodetector.set_noise(): [noise]
  receiver(): [setup, sample_rate=None]
  receiver: [cut_frames, invalid_samples, set_replicas, set_weighting]
  receiver.set_replicas(): [replicas]
  receiver.set_weighting(): [weighting]
  record_source(): [path, channel=None, sample_rate=None, datatype=None, decimal=None, repeat=False]
  record_source: [sample_rate, check, share_done]
  replica_bank(): [sample_rate, frequencies, decimation, bandwidth, transition=0.0]
  replica_bank: [invalid_samples, set_frequencies]
  replica_bank.set_frequencies(): [frequencies]
  replica_frequencies(): [carriers, rate, replicas, bandwidth=1350]
  replica_spectrum(): [setup, fft_size=8192, points=2048]
  rf_spectrum(): [center=4500000000.0, span=660000000.0, points=661]
  sense(): [records, setups]
  sensor(): [setups, seconds=0.4, report=False, live=False]
  sensor: [latest]
  simulated_channel(): [setup, seed=0, simulator='auto', stream_offsets=(), stream_rates=(), max_amplitude=0.01]
  simulated_channel: [clipped_samples, set_deviation, set_noise, set_stream_offsets, set_tone_offsets]
  simulated_channel.set_deviation(): [deviation]
  simulated_channel.set_noise(): [noise]
  simulated_channel.set_stream_offsets(): [offsets]
  simulated_channel.set_tone_offsets(): [offsets]
  snr_profile(): [setup, replicas=10]
  transmitter(): [setup, seed=0, frames=0]
  tuned_rate(): [setup, width, decimation=None]
  tuner(): [setup, offset, width, decimation=None, averaging=None, max_clock_error=3e-05]
  tuner: [samples_with_others, samples_with_signal, set_offset]
  tuner.set_offset(): [offset]
  upconverter(): [sample_rate, interpolation, offsets]
  upconverter: [set_offsets]
  upconverter.set_offsets(): [offsets]
  usrp_loopback(): [setup, device, send='carriers', channel=0, tx_gain=None, rx_gain=None, internal=False,
    sample_rate=None, seconds=0, stream_args='']
  usrp_loopback: [sample_rate, clipped_samples, overflows, underflows]
  usrp_receiver(): [setup, device, if_center, channel=0, gain=None, antenna=None, sample_rate=None, stream_args='']
  usrp_receiver: [sample_rate, clipped_samples, overflows]
  usrp_transmitter(): [setup, device, send='both', channels=0, gain=None, antenna=None, sample_rate=None,
    seconds=0, stream_args='']
  usrp_transmitter: [center, sample_rate, gains, seconds_sent, started_late, underflows, in_dram, gaps]
  model.average_peaks(): [peaks, rate, guess, orders=1, sigma=1]
  model.channel_availability(): [deviation, rate, threshold=0.01, sweep='sine', harmonics=()]
  model.comb_lines(): [deviation, rate, phase=0, depth_db=60, sweep='sine', harmonics=()]
  model.compensate_envelope(): [levels, offsets, deviation, rate, lines=None, bandwidth=126000.0,
    sweep='sine', harmonics=()]
  model.congruence_candidates(): [lowest_ifs, rates, max_offset, tolerance=10]
  model.frequency_bound(): [levels, noise, sample_rate, seconds]
  model.peak_bound(): [sigma, orders]
  model.recoverable_range(): [deviation, rate, depth_db=39, sweep='sine', harmonics=()]
  model.replicas(): [offset, deviation, rate, max_if, phase=0, bandwidth=126000.0, sweep='sine', harmonics=()]
  model.sensing_matrix(): [offsets, deviation, rate, max_if, resolution, phase=0, bandwidth=126000.0,
    sweep='sine', harmonics=()]
setup_keys:
  Harmonic: [order, amplitude, phase=0.0]
  Fmlo: [deviation, rate=None, center=4500000000.0, phase=None, field=None, sweep='sine', harmonics=(),
    steps=(), dwell=0.05, settling=0.0]
  Step: [center, rate]
  ResponsePoint: [frequency, gain, phase=0.0]
  Atoms: [bandwidth=126000.0, response=(), 'stark=(1.0,)', fm_to_am=(), model=None]
  Ladder: [probe_rabi=18500000.0, coupling_rabi=7700000.0, probe_detuning=0.0, coupling_detuning=None,
    intermediate_linewidth=6070000.0, rydberg_decay_rate=12000.0, transit_rate=725900.0, velocity_classes=None,
    temperature=300.0, atomic_mass=84.9118, probe_wavelength=7.80241e-07, coupling_wavelength=4.8e-07,
    polarizability=728.0, optical_depth=1.0, probe_power=5e-05, quantum_efficiency=0.8, shot_noise=True,
    sample_rate=None]
  Detector: [sample_rate=None, noise=0.0, flicker_corner=0.0, bandwidth=None, adc_range=None, adc_bits=None,
    clock_error=0.0]
  Tone: [offset, amplitude=None, phase=0.0, fm_deviation=None, fm_rate=None, recording=None, field=None,
    tolerance=0.0, drift=0.0, width=None, start=None, stop=None, repeat=None, hops=(), dwell=None]
  Link: [carriers, bit_rate=1000.0, rolloff=0.35, preamble_bits=260, preamble_seed=12345, preamble=None,
    payload_bits=1500, gap_bits=0, amplitude=None, ebn0=None, 'carrier_error=(0.0,)', weighting='sum',
    replicas=0, max_replicas=None, max_offset=10.0, max_clock_error=3e-05, false_alarm_rate=1e-07,
    field=None, interference_rejection=True, max_common_offset=None, max_drift=None, max_deviation_error=None,
    fec='convolutional', 'carrier_drift=(0.0,)', modulation='bpsk', symbol_rate=None, pilot_spacing=0]
  RipplePoint: [frequency, gain]
  Sense: [grid=(), max_deviation_error=0.02, drift=5.0, false_alarm_probability=0.0001, ripple=(),
    carrier_shift=0.0]
  Hum: [frequency, amplitude]
  Bench: [deviation_error=0.0, distortion=(), deviation_wander=0.0, deviation_wander_width=1.0, carrier_shift=0.0,
    linewidth=0.0, echo=0.0, echo_delay=1.1e-08, rician_k=None, fading_width=2.0, gain_noise=0.0,
    gain_noise_width=20.0, high_pass=0.0, hum=(), anti_alias=True, dwell_error=0.0]
  Setup: [fmlo, atoms=..., detector=..., tones=(), link=None, sense=..., ladder=None, bench=None]
grc_blocks:
  rydberg_atomic_mixer: [sample_rate=24e6, decimation=24, bandwidth=126e3, 'stark=[1]', 'response_frequencies=[]',
    'response=[]', 'fm_to_am=[]', fm_to_am_span=10e6]
  rydberg_atomic_mixer inputs(): [complex, complex]
  rydberg_atomic_mixer outputs(): [float]
  rydberg_ber_history: [frames=140, floor=1e-5]
  rydberg_ber_history inputs(): [ber]
  rydberg_ber_history outputs(): [float]
  rydberg_ber_meter: [setup='seven-carriers', seed=0, frames=0, report=True, window=0]
  rydberg_ber_meter inputs(): [frames]
  rydberg_ber_meter outputs(): [ber]
  rydberg_blind_combiner: [sample_rate=4000, 'frequencies=rydberg.replica_frequencies([1.025e6], rate=100e3,
      replicas=8)[0]', averaging=1, max_clock_error=30e-6]
  rydberg_blind_combiner inputs(): [complex]
  rydberg_blind_combiner outputs(): [complex]
  rydberg_bpsk_demod: [sample_rate=4000, 'frequencies=rydberg.replica_frequencies([1.025e6], rate=100e3,
      replicas=8)', bit_rate=1000, preamble=rydberg.make_preamble(), payload_bits=1500, rolloff=0.35,
    max_offset=10, max_clock_error=30e-6, false_alarm_rate=1e-7, search_replicas=0, interference_rejection=True,
    max_common_offset=0, max_drift=0, 'signatures=[]', interference_rejection may be True, interference_rejection
      may be False]
  rydberg_bpsk_demod inputs(): [complex]
  rydberg_bpsk_demod outputs(): [complex]
  rydberg_bpsk_mod: [sample_rate=samp_rate, bit_rate=1000, preamble=rydberg.make_preamble(), payload_bits=1500,
    rolloff=0.35, amplitude=1, gap_bits=0, delay_bits=16, tail_bits=16]
  rydberg_bpsk_mod inputs(): [byte]
  rydberg_bpsk_mod outputs(): [complex]
  rydberg_eit_ladder: [sample_rate=1e6, probe_rabi=18.5e6, coupling_rabi=7.7e6, probe_detuning=0,
    coupling_detuning=5.5e6, velocity_classes=1, average=True, intermediate_linewidth=6.07e6, rydberg_decay_rate=12e3,
    transit_rate=725.9e3, temperature=300, atomic_mass=84.9118, probe_wavelength=7.80241e-07, coupling_wavelength=480e-9,
    average may be True, average may be False]
  rydberg_eit_ladder inputs(): [float]
  rydberg_eit_ladder outputs(): [float]
  rydberg_fmlo_source: [sample_rate=24e6, deviation=10e6, rate=100e3, sweep=sine, 'harmonics=[]',
    'step_offsets=[]', 'step_rates=[]', dwell=0.05,
    phase=0, amplitude=1, first_sample=0, sweep may be sine, sweep may be triangle, sweep may be ramp]
  rydberg_fmlo_source outputs(): [complex]
  rydberg_folded_channel: [sample_rate=1e6, interpolation=250, 'offsets=[1.025e6]', deviation=10e6,
    rate=100e3, sweep=sine, 'harmonics=[]', phase=0, bandwidth=126e3, gain=1, 'response_frequencies=[]',
    'response=[]', 'fm_to_am=[]', fm_to_am_span=10e6, sweep may be sine, sweep may be triangle, sweep
      may be ramp]
  rydberg_folded_channel inputs(): [complex]
  rydberg_folded_channel outputs(): [float]
  rydberg_monitor: [setup='monitor-demo', sample_rate=None, trigger=0, start_time=None, report=False]
  rydberg_monitor inputs(): [float]
  rydberg_monitor outputs(): [events, status]
  rydberg_monitor_window: [seconds=30, gui_hint=]
  rydberg_monitor_window inputs(): [events, status]
  rydberg_monitor_window outputs(): []
  rydberg_mrc_combiner: [vlen=8, weighting='sum', replicas=0, weighting may be 'sum', weighting may
      be 'paper', weighting may be 'best']
  rydberg_mrc_combiner inputs(): [complex]
  rydberg_mrc_combiner outputs(): [float, complex, frames]
  rydberg_packet_receiver: [setup='seven-carriers', sample_rate=None]
  rydberg_packet_receiver inputs(): [float]
  rydberg_packet_receiver outputs(): [packets, damaged]
  rydberg_packet_transmitter: [setup='seven-carriers', packets=0]
  rydberg_packet_transmitter inputs(): [packets]
  rydberg_packet_transmitter outputs(): [complex]
  rydberg_photodetector: [sample_rate=1e6, noise=1e-3, flicker_corner=0, bandwidth=0, adc_range=0,
    adc_bits=0, seed=0]
  rydberg_photodetector inputs(): [float]
  rydberg_photodetector outputs(): [float]
  rydberg_receiver: [setup='seven-carriers', sample_rate=None, weighting=None, replicas=None, weighting
      may be None, weighting may be 'sum', weighting may be 'paper', weighting may be 'best']
  rydberg_receiver inputs(): [float]
  rydberg_receiver outputs(): [float, complex, complex, frames]
  rydberg_record_source: [path=, channel=, sample_rate=None, datatype=, decimal=None, repeat=False,
    decimal may be None, decimal may be 'point', decimal may be 'comma']
  rydberg_record_source outputs(): [float]
  rydberg_replica_bank: [sample_rate=1e6, 'frequencies=rydberg.replica_frequencies([1.025e6], rate=100e3,
      replicas=8)', decimation=250, bandwidth=1400, transition=0]
  rydberg_replica_bank inputs(): [float]
  rydberg_replica_bank outputs(): [complex]
  rydberg_replica_spectrum: [setup='seven-carriers', fft_size=8192, points=2048]
  rydberg_replica_spectrum inputs(): [float]
  rydberg_replica_spectrum outputs(): [float, float]
  rydberg_rf_spectrum: [center=4.5e9, span=660e6, points=661]
  rydberg_rf_spectrum inputs(): [detections]
  rydberg_rf_spectrum outputs(): [float, float]
  rydberg_sensor: ['setups=[''two-tones'']', seconds=0.4, report=False, live=False]
  rydberg_sensor inputs(): [float]
  rydberg_sensor outputs(): [detections]
  rydberg_simulated_channel: [setup='seven-carriers', seed=0, simulator=auto, noise=None, deviation=None,
    tone_offsets=None, 'stream_offsets=[]', 'stream_rates=[]', max_amplitude=0.01,
    simulator may be auto, simulator may be folded, simulator may be wideband]
  rydberg_simulated_channel inputs(): [complex, complex]
  rydberg_simulated_channel outputs(): [float]
  rydberg_snr_profile: [setup='seven-carriers', replicas=10]
  rydberg_snr_profile inputs(): [frames]
  rydberg_snr_profile outputs(): [float]
  rydberg_transmitter: [setup='seven-carriers', seed=0, frames=0]
  rydberg_transmitter outputs(): [complex]
  rydberg_tuner: [setup='seven-carriers', offset=1.025e6, width=4e3, decimation=None, averaging=None,
    max_clock_error=30e-6]
  rydberg_tuner inputs(): [float]
  rydberg_tuner outputs(): [complex]
  rydberg_upconverter: [sample_rate=24e6, interpolation=6000, 'offsets=[1.025e6]']
  rydberg_upconverter inputs(): [complex]
  rydberg_upconverter outputs(): [complex]
  rydberg_usrp_loopback: [setup='seven-carriers', device=type=virtual_x410, send=carriers, channel=0,
    tx_gain=None, rx_gain=None, internal=False, sample_rate=None, seconds=0, send may be carriers,
    send may be both, stream_args=]
  rydberg_usrp_loopback inputs(): [complex]
  rydberg_usrp_loopback outputs(): [float]
  rydberg_usrp_receiver: [setup='seven-carriers', device=type=virtual_x410, if_center=10e6, channel=0,
    gain=None, antenna=, sample_rate=None, stream_args=]
  rydberg_usrp_receiver outputs(): [float]
  rydberg_usrp_transmitter: [setup='seven-carriers', device=type=virtual_x410, send=both, channels=0,
    gain=None, antenna=, sample_rate=None, seconds=0, send may be both, send may be carriers, send
      may be fmlo, stream_args=]
  rydberg_usrp_transmitter inputs(): [complex]
  variable_rydberg_setup: [source=seven-carriers, 'changes={}', deviation_error=None, distortion=None,
    deviation_wander=None, deviation_wander_width=None, carrier_shift=None, linewidth=None, echo=None,
    echo_delay=None, rician_k=None, fading_width=None, gain_noise=None, gain_noise_width=None, high_pass=None,
    hum=None, anti_alias=None,
    dwell_error=None]
flags:
  demo: [-h, --help, --setup, --set, --frames, --seed, --simulator, --simulator auto, --simulator
      folded, --simulator wideband, --plot, --no-plot, --json]
  reproduce: [-h, --help, -o, --output, --force, --figure, --quick, --setup, --set, --seed, --json]
  simulate: [-h, --help, --setup, --set, --seconds, --payload, --seed, --simulator, --simulator auto,
    --simulator folded, --simulator wideband, -o, --output, --force, --json]
  info: [-h, --help, FILE, --channel, --sample-rate, --datatype, --decimal, --decimal point, --decimal
      comma, --plot, --json]
  decode: [-h, --help, FILE, --setup, --set, --channel, --sample-rate, --datatype, --decimal, --decimal
      point, --decimal comma, -o, --output, --force, --payload, --json]
  transfer: [-h, --help, FILE, --setup, --set, --seed, --simulator, --simulator auto, --simulator
      folded, --simulator wideband, -o, --output, --force, --json]
  plan: [-h, --help, --setup, --set, --carriers, --band, --sense, --monitor, --records, -o, --output, --force,
    --plot, --no-plot, --json]
  ber: [-h, --help, --setup, --set, --sweep, --errors, --max-bits, --seed, --simulator, --simulator
      auto, --simulator folded, --simulator wideband, --workers, --scheduler, -o, --output, --force,
    --plot, --no-plot, --json]
  sense: [-h, --help, FILES, --setup, --set, --channel, --sample-rate, --datatype, --decimal, --decimal
      point, --decimal comma, --calibration, --plot, --no-plot, -o, --output, --force, --json, --device,
    --audio, --zmq, --pipe, --zmq-socket, --zmq-socket sub, --zmq-socket pull, --if-center, --radio-channel,
    --gain, --antenna, --radio-rate, --seconds, --generator, --rf-on, --generator-timeout, --latency, --zmq-topic,
    --stream-args]
  calibrate: [-h, --help, FILES, --setup, --set, --channel, --sample-rate, --datatype, --decimal,
    --decimal point, --decimal comma, -o, --output, --force, --plot, --no-plot, --json]
  tune: [-h, --help, FILE, --setup, --set, --channel, --sample-rate, --datatype, --decimal, --decimal
      point, --decimal comma, --offset, --width, --decimation, --averaging, --max-clock-error, -o,
    --output, --force, --json]
  atoms: [-h, --help, --setup, --set, --frequency, -o, --output, --force, --plot, --no-plot, --json]
  tx: [-h, --help, --device, --setup, --set, --send, --send both, --send carriers, --send fmlo, --radio-channel,
    --gain, --antenna, --sample-rate, --seconds, --payload, --seed, --json, --stream-args]
  monitor: [-h, --help, RECORD, --device, --audio, --zmq, --pipe, --file, --zmq-socket, --zmq-socket sub,
    --zmq-socket pull, --if-center, --radio-channel, --gain, --antenna, --radio-rate, --channel, --sample-rate,
    --datatype, --decimal, --decimal point, --decimal comma, --setup, --set, --seed, --seconds, --trigger,
    --window, --log, --json-lines, --occupancy, --occupancy-center, --occupancy-csv, -o, --output, --force,
    --plot, --no-plot, --json, --generator, --rf-on, --generator-timeout, --latency, --zmq-topic, --stream-args,
    --send, --send both, --send carriers, --send fmlo, --send-channel, --send-gain, --send-antenna, --send-rate,
    --send-stream-args, --send-payload]
  rx: [-h, --help, --device, --audio, --zmq, --pipe, --file, --zmq-socket, --zmq-socket sub, --zmq-socket
      pull, --if-center, --radio-channel, --gain, --antenna, --radio-rate, --channel, --sample-rate,
    --datatype, --decimal, --decimal point, --decimal comma, --setup, --set, --mode, --mode decode,
    --mode sense, --stretch, --seconds, -o, --output, --force, --payload, --json-lines, --json,
    --generator, --rf-on, --generator-timeout, --latency, --zmq-topic, --stream-args, --send, --send both, --send
    carriers, --send fmlo, --send-channel, --send-gain, --send-antenna, --send-rate, --send-stream-args,
    --send-payload, --seed]
  loopback: [-h, --help, --device, --setup, --set, --seconds, --send, --send carriers, --send both,
    --internal, --radio-channel, --tx-gain, --rx-gain, --sample-rate, --seed, -o, --output, --force,
    --json, --stream-args]
  waveform: [-h, --help, --setup, --set, --send, --send fmlo, --send carriers, --sample-rate, --frames,
    --multiple, --max-samples, --seed, -o, --output, --force, --json]
  generator: [-h, --help, --setup, --set, --seed, --seconds, --port, --if-port, --dialect, --dialect rs,
    --dialect keysight, --max-deviation, --switching-time, --fault, --fault clamp, --fault late, --fault slow,
    --fault silent, --fault disconnect, --fault gone, --fault-after, --json]
  doctor: [-h, --help]
json_fields:
  atoms: [bandwidth, best_detuning, best_field, channels, 'channels[].combined', 'channels[].direct',
    'channels[].line', 'channels[].offset', compression, coupling_detuning, field, frequency, line,
    'line[].coupling_detuning', 'line[].transmission', lo_shift, path, plot, response, 'response[].frequency',
    'response[].gain', 'response[].phase', sensitivity, transmission]
  ber: [path, plot, points, 'points[].ber', 'points[].ber_high', 'points[].ber_low', 'points[].bit_errors',
    'points[].bits', 'points[].combined_ebn0_db', 'points[].direct_ebn0_db', 'points[].frames', 'points[].lost_frames',
    'points[].theory', 'points[].values', 'points[].flagged_frames']
  calibrate: [carrier_shift, deviation_uncertainty, deviation_wander, distortion, 'distortion[].amplitude',
    'distortion[].order', 'distortion[].phase', 'distortion[].uncertainty', echo_delay, gain_noise,
    linewidth, misfit, model, path, plot, ripple_db, setup, tones]
  decode: [channels, 'channels[].frames', 'channels[].frames[].bit_clock_error', 'channels[].frames[].bits',
    'channels[].frames[].clock_error', 'channels[].frames[].combined_ebn0_db', 'channels[].frames[].combined_replicas',
    'channels[].frames[].drift', 'channels[].frames[].frequency_offset', 'channels[].frames[].gap',
    'channels[].frames[].interference', 'channels[].frames[].replica_ebn0_db', 'channels[].frames[].time',
    'channels[].offset', 'channels[].frames[].cycle_slip', 'channels[].frames[].evm', 'channels[].frames[].tracked']
  demo: [channels, 'channels[].bit_errors', 'channels[].bits', 'channels[].combining', 'channels[].combining[].ber',
    'channels[].combining[].bit_errors', 'channels[].combining[].combined_ebn0_db', 'channels[].combining[].replicas',
    'channels[].combining[].theory', 'channels[].direct_ebn0_db', 'channels[].false_frames', 'channels[].frames',
    'channels[].lost_frames', 'channels[].offset', plot, 'channels[].flagged_frames']
  doctor: [checks, 'checks[].cure', 'checks[].found', 'checks[].name', 'checks[].ok', ok]
  info: [ac_rms, channel, channels, 'channels[].name', 'channels[].unit', clipped, complex, first_values,
    format, invalid, kind, lines, 'lines[].frequency', 'lines[].level', maximum, mean, minimum, path,
    plot, sample_rate, samples, seconds, unit]
  loopback: [channels, 'channels[].ber', 'channels[].bit_errors', 'channels[].bits', 'channels[].combined_ebn0_db',
    'channels[].direct_ebn0_db', 'channels[].false_frames', 'channels[].frames', 'channels[].lost_frames',
    'channels[].offset', gaps, overflows, recording, sample_rate, seconds, underflows, 'channels[].flagged_frames']
  monitor: [blind_seconds, datetime, emitters, 'emitters[].ambiguous', 'emitters[].amplitude', 'emitters[].datetime',
    'emitters[].frequency', 'emitters[].frequency_uncertainty', 'emitters[].id', 'emitters[].mirror', 'emitters[].peak_amplitude',
    'emitters[].start', 'emitters[].stop', 'emitters[].width', gaps, log, occupancy, 'occupancy[].emissions',
    'occupancy[].frequency', 'occupancy[].max_level_db', 'occupancy[].mean_level_db', 'occupancy[].occupancy',
    'occupancy[].threshold_db', 'occupancy[].width', 'occupancy[].with_ambiguous', occupancy_csv, overflows,
    overload_seconds, overloads, plot, recording, seconds, simulated, trigger]
  monitor --json-lines: [end, end.blind_seconds, end.clipping, end.datetime, end.emissions, end.event, end.gaps,
    end.log, end.occupancy, end.occupancy_csv, end.on, end.overflows, end.overload, end.overload_seconds,
    end.plot, end.recording, end.seconds, end.simulated, end.trigger, 'off', off.ambiguous, off.amplitude,
    off.datetime, off.event, off.frequency, off.frequency_uncertainty, off.id, off.mirror, off.peak_amplitude,
    off.start, off.stop, off.time, off.width, 'on', on.ambiguous, on.amplitude, on.datetime, on.event, on.frequency,
    on.frequency_uncertainty, on.id, on.mirror, on.peak_amplitude, on.start, on.stop, on.time, on.width]
  plan: [carriers, 'carriers[].combined_ebn0_db', 'carriers[].direct_gain_db', 'carriers[].direct_if',
    'carriers[].gain_db', 'carriers[].offset', 'carriers[].replicas', 'carriers[].shares_with', 'carriers[].sharing_loss_db',
    center, deviation, path, plot, problems, rate, 'carriers[].theory']
  plan --monitor: [center, deviation, dwell, margin, path, rate, revisit, steps, 'steps[].center', 'steps[].rate']
  plan --sense: [margin, records, 'records[].center', 'records[].deviation', 'records[].path', 'records[].rate']
  reproduce: [claims, 'claims[].agrees', 'claims[].claim', 'claims[].conditions', 'claims[].conditions[].agrees',
    'claims[].conditions[].condition', 'claims[].conditions[].ours', 'claims[].criterion', 'claims[].figure',
    'claims[].id', 'claims[].note', 'claims[].ours', 'claims[].paper', 'claims[].unit', figures, page]
  rx: [gaps, overflows, recording, seconds, stretches, 'stretches[].clock', 'stretches[].learnt_response',
    'stretches[].next_setting', 'stretches[].next_setting.center', 'stretches[].next_setting.deviation',
    'stretches[].next_setting.rate', 'stretches[].records', 'stretches[].records[].deviation', 'stretches[].records[].deviation_uncertainty',
    'stretches[].records[].misfit', 'stretches[].records[].model', 'stretches[].records[].phase',
    'stretches[].records[].rate', 'stretches[].records[].set_aside', 'stretches[].time', 'stretches[].tones',
    'stretches[].tones[].ambiguous', 'stretches[].tones[].amplitude', 'stretches[].tones[].amplitude_interval',
    'stretches[].tones[].amplitude_uncertainty', 'stretches[].tones[].candidates', 'stretches[].tones[].cause',
    'stretches[].tones[].frequency', 'stretches[].tones[].frequency_interval', 'stretches[].tones[].frequency_uncertainty',
    'stretches[].tones[].if_uncertainty', 'stretches[].tones[].ifs', 'stretches[].tones[].on_comb_line',
    'stretches[].tones[].records', 'stretches[].tones[].width']
  rx --json-lines: [end, end.carriers, end.clipping, end.combined_ebn0_db, end.damaged_frames, end.event,
    end.frames, end.gaps, end.locked, end.overflows, end.recording, end.seconds, frame, frame.bit_clock_error,
    frame.bits, frame.clock_error, frame.combined_ebn0_db, frame.combined_replicas, frame.drift, frame.event,
    frame.frequency_offset, frame.gap, frame.interference, frame.offset, frame.replica_ebn0_db, frame.time,
    frame.cycle_slip, frame.evm, frame.tracked]
  sense: [clock, learnt_response, next_setting, next_setting.center, next_setting.deviation, next_setting.rate,
    plot, records, 'records[].deviation', 'records[].deviation_uncertainty', 'records[].misfit', 'records[].model',
    'records[].phase', 'records[].rate', 'records[].set_aside', tones, 'tones[].ambiguous', 'tones[].amplitude',
    'tones[].amplitude_interval', 'tones[].amplitude_uncertainty', 'tones[].candidates', 'tones[].cause',
    'tones[].frequency', 'tones[].frequency_interval', 'tones[].frequency_uncertainty', 'tones[].if_uncertainty',
    'tones[].ifs', 'tones[].on_comb_line', 'tones[].records', 'tones[].width']
  simulate: [frames, path, sample_rate, samples, simulator, tones, 'tones[].offset']
  transfer: [bytes, damaged, missing, packets, path]
  tune: [frequency, path, sample_rate, samples]
  tx: [center, gains, late_start, sample_rate, seconds, underflows, gaps, in_dram]
  generator: [resource, sample_rate, zmq]
  waveform: [center, moved, path, sample_rate, samples]
  rx --json-lines, sensing: [end, end.clipping, end.event, end.gaps, 'end.gaps[].cause', 'end.gaps[].duration',
    'end.gaps[].time', end.overflows, end.recording, end.seconds, end.stretches, end.tones, end.unused_stretches,
    gap, gap.cause, gap.duration, gap.event, gap.time, stretch, stretch.clock, stretch.error, stretch.event,
    stretch.learnt_response, stretch.next_setting, stretch.records, 'stretch.records[].deviation',
    'stretch.records[].deviation_uncertainty', 'stretch.records[].misfit', 'stretch.records[].model',
    'stretch.records[].phase', 'stretch.records[].rate', 'stretch.records[].set_aside', stretch.time,
    stretch.tones]
