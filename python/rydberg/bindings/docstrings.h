// SPDX-License-Identifier: GPL-3.0-or-later
// The Python docstrings of the public blocks, in reStructuredText. Each example is a doctest.
#pragma once

namespace gr::rydberg::doc {

constexpr const char* make_preamble = R"(Pseudo-random preamble bits; by default the paper's.

Bit i is 1 where ``numpy.random.RandomState(seed).random_sample(bits)[i] >= 0.5``.

Args:
    bits: The preamble's length.
    seed: The seed of the Mersenne Twister that draws them.

Returns:
    A list of 0 and 1.

Example:
    >>> rydberg.make_preamble()[:8]
    [1, 0, 0, 0, 1, 1, 1, 1]
)";

constexpr const char* fmlo_source = R"(The frequency-modulated local oscillator, as an envelope.

Its instantaneous offset is ``deviation·shape(x)``, at ``x = 2π·rate·t + phase`` with t = 0 at
sample 0. A sine has ``shape = cos x``, and so gives ``amplitude·exp(j·β·sin x)`` with
``β = deviation/rate``. The phase does not drift. After a setter the output is the same closed form
with the new value.

With steps it holds each for ``dwell``, in turn and for ever. A step has its own rate and is
multiplied by ``exp(j2π·offset·t)``, and t starts again from 0 at each step.

The block has no input, and one complex output.

Args:
    sample_rate: In Hz. It must hold the whole comb, a little over twice the deviation.
    deviation: The peak deviation in Hz. 0 gives a single tone.
    rate: The modulation rate in Hz, which is the comb's spacing. A single tone needs none.
    phase: The modulation phase in radians.
    amplitude: The envelope's magnitude.
    first_sample: The number of the first sample made, to resume a waveform.
    sweep: ``"sine"`` or ``"triangle"``, which are at +1 at x = 0, or ``"ramp"``, which falls from
        +1 to −1 there.
    harmonics: ``h_k·exp(jφ_k)`` from k = 2 on. Each adds ``h_k·cos(k·x + φ_k)`` to the shape.
    step_offsets: Each step's centre, in Hz from that of the output.
    step_rates: Each step's modulation rate in Hz, in place of ``rate``.
    dwell: The length of a step in seconds.

Raises:
    ValueError: If a value is out of range, or the comb would alias.

Example:
    The line at the centre is ``J_0(β)``.

    >>> lo = rydberg.fmlo_source(1e6, deviation=20e3, rate=10e3)
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(lo, blocks.head(gr.sizeof_gr_complex, 100), sink)
    >>> top.run()
    >>> print(f"{np.mean(sink.data()).real:.3f}")
    0.224
)";

constexpr const char* bpsk_mod = R"(Makes BPSK frames of payload bits, at any sample rate.

A frame is the preamble and then ``payload_bits`` bits, as symbols ``1 − 2·bit`` with
root-raised-cosine pulses. Zeros complete the last frame of a finite stream.

The input is bytes of one bit each. The output is the complex baseband.

Args:
    sample_rate: Of the output, in Hz. It need not be a multiple of ``bit_rate``.
    bit_rate: In bit/s.
    preamble: The bits that begin each frame, 32 to 4096 of them.
    payload_bits: The bits that each frame takes from the input.
    rolloff: The pulse's excess bandwidth, from 0.05 to 1.
    amplitude: The rms during a frame.
    gap_bits: The silence between frames, in bit periods.
    delay_bits: From the start to the first symbol's centre, in bit periods.
    tail_bits: From the last symbol's centre to the end, in bit periods.

Raises:
    ValueError: If a value is out of range, or the signal would alias.

Example:
    >>> modulator = rydberg.bpsk_mod(4000, payload_bits=100, amplitude=0.5)
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_b([0, 1] * 50), modulator, sink)
    >>> top.run()
    >>> print(f"{np.std(sink.data()[100:1100]):.1f}")
    0.5
)";

constexpr const char* upconverter = R"(Shifts narrowband streams to their offsets, and adds them.

The output is ``Σ a_i(t)·exp(j2π·offsets[i]·t)``, with no delay and no drift of phase.

There is a complex input for each offset, whose signal must lie within ±0.4 of its sample rate,
and one complex output.

Args:
    sample_rate: Of the output, in Hz.
    interpolation: Output samples for each input sample. It need not be whole.
    offsets: Of each input from the output's centre, in Hz.

Raises:
    ValueError: If a value is out of range, or an offset would alias.

Example:
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_c([1] * 100), rydberg.upconverter(1e6, 10, [25e3]), sink)
    >>> top.run()
    >>> print(np.argmax(abs(np.fft.fft(sink.data()))), "kHz")
    25 kHz
)";

constexpr const char* atomic_mixer = R"(The wideband simulator: mixes any LO with any RF signal.

The output is ``Σ stark[k − 1]·|lo + rf|^(2k)``, filtered by the atomic response. It holds that
response up to 0.4 of its sample rate, and nothing from 0.5 on. It has no delay.

Input 0 is the LO and input 1 the RF signal, both complex envelopes. The output is the real IF.

Args:
    sample_rate: Of the inputs, in Hz. Order k spreads to k times the widest distance between two
        input frequencies, and this must exceed that by half the output's rate.
    decimation: Input samples for each output sample.
    bandwidth: Of the response ``1/(1 + jf/bandwidth)``, in Hz.
    stark: The series' coefficients, from order 1. ``[1]`` is the square law.
    response_frequencies: The rising IFs, in Hz, of a measured response that replaces the pole.
    response: The complex gain at each of them.
    fm_to_am: The coefficients c_k from k = 1 on. At the instantaneous frequency f, the LO's
        amplitude is multiplied by ``1 + Σ c_k·(f/fm_to_am_span)^k``.
    fm_to_am_span: In Hz.

Raises:
    ValueError: If a value is out of range.

Example:
    >>> mixer = rydberg.atomic_mixer(4e6, decimation=4)
    >>> top, sink = gr.top_block(), blocks.vector_sink_f()
    >>> top.connect(blocks.vector_source_c([1] * 4000), (mixer, 0), sink)
    >>> top.connect(blocks.vector_source_c([0.1] * 4000), (mixer, 1))
    >>> top.run()
    >>> print(f"{sink.data()[500]:.2f}")
    1.21
)";

constexpr const char* folded_channel = R"(The folded simulator: computes only what falls in the IF.

It gives what :class:`upconverter`, :class:`fmlo_source` and a square-law :class:`atomic_mixer`
would, at a cost that hardly depends on the deviation: the replicas, the DC level, the comb lines
and the beats between emitters.

There is a complex input for each emitter, in units of the LO's amplitude. Its signal must lie
within ±0.4 of its sample rate, and within ±0.2 for the beats to be exact. The output is the real
IF.

Args:
    sample_rate: Of the output, in Hz.
    interpolation: Output samples for each input sample.
    offsets: Of each emitter from the FMLO's centre, in Hz.
    deviation: The FMLO's peak deviation in Hz. 0 gives a single tone.
    rate: The FMLO's modulation rate in Hz.
    phase: The FMLO's modulation phase in radians.
    bandwidth: Of the atomic response ``1/(1 + jf/bandwidth)``, in Hz.
    gain: The square law's coefficient.
    response_frequencies: The rising IFs, in Hz, of a measured response that replaces the pole.
    response: The complex gain at each of them.
    fm_to_am: As for :class:`atomic_mixer`.
    fm_to_am_span: Likewise, in Hz.
    sweep: As for :class:`fmlo_source`.
    harmonics: Likewise.

Raises:
    ValueError: If a value is out of range, or the IF would hold too many replicas.

Example:
    A tone 25 kHz above a comb line has replicas at 25 kHz plus any multiple of the rate.

    >>> channel = rydberg.folded_channel(1e6, 100, [125e3], deviation=200e3, rate=100e3)
    >>> top, sink = gr.top_block(), blocks.vector_sink_f()
    >>> top.connect(blocks.vector_source_c([0.01] * 10), channel, sink)
    >>> top.run()
    >>> print("kHz:", np.flatnonzero(abs(np.fft.rfft(sink.data()))[:200] > 1).tolist())
    kHz: [0, 25, 75, 125]
)";

constexpr const char* photodetector = R"(A photodetector and its ADC.

It applies one pole, then adds noise, then clips and rounds. The noise's one-sided density is
``(2·noise²/sample_rate)·(1 + flicker_corner/f)``, whose 1/f part levels off below
``sample_rate/10000``. A setting of 0 turns an effect off.

The input and the output are the real IF.

Args:
    sample_rate: In Hz.
    noise: The white noise's rms per sample, in the input's unit.
    flicker_corner: Where the 1/f noise equals the white, in Hz.
    bandwidth: Of the pole, in Hz.
    adc_range: The ADC clips at ± this, in the input's unit.
    adc_bits: The ADC has ``2^adc_bits`` levels. It needs an ``adc_range``.
    seed: The same seed gives the same noise.

Raises:
    ValueError: If a value is out of range.

Example:
    >>> detector = rydberg.photodetector(1e6, adc_range=1, adc_bits=3)
    >>> top, sink = gr.top_block(), blocks.vector_sink_f()
    >>> top.connect(blocks.vector_source_f([0.3, -0.55, 2]), detector, sink)
    >>> top.run()
    >>> list(sink.data()), detector.clipped_samples()
    ([0.25, -0.5, 0.75], 1)
)";

constexpr const char* eit_ladder = R"(Solves the master equation of a three-level ladder in time.

With the levels g, e and r, and a positive Stark shift s raising r::

    H/2π = [[0, Ωp/2, 0], [Ωp/2, −Δp, Ωc/2], [0, Ωc/2, s − Δp − Δc]]

e decays to g, r decays to e, and transit replaces any atom by one in g. The shift is held over
each sample, and the atoms start in the steady state of the first. The defaults are the paper's
85Rb, at rest.

The input is s in Hz. The output is ``Im ρ_ge``, which is positive for absorption. Both are floats.

Args:
    sample_rate: In Hz.
    probe_rabi: Ωp, in Hz.
    coupling_rabi: Ωc, in Hz.
    probe_detuning: Δp, the laser's frequency less the transition's, in Hz.
    coupling_detuning: Δc, likewise.
    intermediate_linewidth: The full width of e, in Hz. It decays at 2π times this.
    rydberg_decay_rate: In 1/s.
    transit_rate: In 1/s.
    velocity_classes: 1 is atoms at rest. 128 suit the defaults in a warm vapour.
    average: True for the mean over each sample. False gives the value at its end, which aliases
        the atoms' MHz ringing.
    temperature: In K.
    atomic_mass: In u.
    probe_wavelength: In m.
    coupling_wavelength: In m. The two beams counter-propagate.

Raises:
    ValueError: If a value is out of range.

Example:
    With no coupling laser the atom has two levels, and ``Im ρ_ge = Ωp·Γ/(Γ² + 2·Ωp²)``.

    >>> atoms = rydberg.eit_ladder(
    ...     1e6, probe_rabi=6e6, coupling_rabi=0, intermediate_linewidth=6e6, transit_rate=0
    ... )
    >>> top, sink = gr.top_block(), blocks.vector_sink_f()
    >>> top.connect(blocks.vector_source_f([0] * 10), atoms, sink)
    >>> top.run()
    >>> print(f"{sink.data()[-1]:.3f}")
    0.333
)";

constexpr const char* replica_bank = R"(Brings every replica of every carrier to baseband.

The input ``2·Re{a(t)·exp(j2π·f·t)}`` gives a(t) with no delay, also where f < 0: a mirrored
replica is conjugated back. All replicas share one transform. The first and last ``1/bandwidth``
seconds of a stream are faded.

The input is the real IF. There is an output for each carrier, whose items are complex vectors with
an element for each replica. A shorter row of ``frequencies`` is filled with zeros. After a retune, the
first item on the new IFs has the tag ``retune``, with the number of retunes so far.

Args:
    sample_rate: Of the input, in Hz.
    frequencies: The signed IFs in Hz, a row for each carrier.
    decimation: Input samples for each output sample.
    bandwidth: The flat width around each IF, in Hz.
    transition: From flat to −110 dB, in Hz. 0 ends it at half the output's rate.

Raises:
    ValueError: If a value is out of range, or a replica would alias or overlap its own mirror.

Example:
    >>> tone = 2 * np.cos(2 * np.pi * 25e3 * np.arange(50_000) / 1e6)
    >>> bank = rydberg.replica_bank(1e6, [[25e3, -75e3]], decimation=250, bandwidth=1400)
    >>> top, sink = gr.top_block(), blocks.vector_sink_c(2)
    >>> top.connect(blocks.vector_source_f(tone.tolist()), bank, sink)
    >>> top.run()
    >>> abs(np.reshape(sink.data(), (-1, 2))[100]).round(3).tolist()
    [1.0, 0.0]
)";

constexpr const char* bpsk_demod = R"(Finds and demodulates the BPSK frames in a carrier's replicas.

It searches all replicas at once, at a constant false-alarm rate (CFAR). Then it fits the timing,
the carrier frequency offset (CFO), the sample-clock error and each replica's gain and noise over
the whole frame. Gains that move are tracked. It needs nothing of the FMLO but the nominal IFs.

There is an input for each output of a :class:`replica_bank`. The payloads of all carriers share
the one output, frame after frame. An item holds one symbol of each replica, rotated and scaled to
``sqrt(snr)·(±1)`` plus noise of variance 1.

The tag ``frame`` on a frame's first item is a dictionary of ``carrier``, ``payload_bits``,
``time`` (s), ``frequency_offset`` (Hz), ``drift`` (Hz/s), ``clock_error``, ``bit_clock_error``,
``bits_per_symbol``, ``tracked``, ``cycle_slip``, ``interference`` and ``gap``, and for each replica
``snr``, ``gain`` and ``noise``. A tracked frame's tag also has ``amplitudes``, a float for each value
of its items, which stands in for ``sqrt(snr)``. With
``interference`` the replicas are decorrelated in order, and each one's ``snr`` is what it adds to
those before it. Maximal-ratio combining then gives the MVDR combiner.

Args:
    sample_rate: Of the inputs, in Hz: 2 to 256 times ``bit_rate``, and best 4 times or more.
    frequencies: The signed IFs in Hz that the :class:`replica_bank` has.
    bit_rate: In bit/s.
    preamble: The bits that begin each frame.
    payload_bits: The bits that follow them.
    rolloff: The pulse's excess bandwidth.
    max_offset: The largest CFO searched, in Hz.
    max_clock_error: The largest relative error of the sample clock searched.
    false_alarm_rate: A bound on the frames that noise gives, per second and carrier.
    search_replicas: The search uses this many of the first replicas, since weak ones add more
        noise than signal to it. 0 uses all. The fit always uses all.
    interference_rejection: Whether to null co-channel interferers, in the search and the output.
    max_common_offset: The largest CFO that all carriers share, in Hz, on top of ``max_offset``.
        It is searched until a frame is found, and then tracked.
    max_drift: The fastest change of the CFO that is fitted, in Hz/s.
    signatures: The steering vectors that tell apart carriers on the same IFs: for each carrier,
        and each deviation that the FMLO may have, the replicas' complex gains.

Raises:
    ValueError: If a value is out of range, or the search would be too large.

Example:
    >>> source = blocks.vector_source_b([0, 1, 1, 0] * 25)
    >>> modulator = rydberg.bpsk_mod(4000, payload_bits=100)
    >>> demodulator = rydberg.bpsk_demod(4000, [[25e3]], payload_bits=100)
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(source, modulator, demodulator, sink)
    >>> top.run()
    >>> [int(symbol.real < 0) for symbol in sink.data()[:8]]
    [0, 1, 1, 0, 0, 1, 1, 0]
)";

constexpr const char* mrc_combiner = R"(Maximal-ratio combining of a frame's replicas, into LLRs.

A log-likelihood ratio (LLR) is ``ln(P(0)/P(1))``, so a negative one stands for the bit 1.

The input is the output of a :class:`bpsk_demod`. Each frame leaves the message port ``frames`` as
a PDU of float LLRs. Its metadata is the demodulator's, with ``combined_snr`` and
``combined_replicas`` added, and in the PDU alone ``evm``. The optional outputs 0 and 1 are the LLRs and the complex combined
symbols, with the same metadata in the tag ``frame``.

Args:
    vlen: The input's vector length.
    weighting: ``"sum"`` adds the replicas' LLRs, which is optimal. ``"paper"`` first multiplies
        each by its SNR. ``"best"`` takes the replica of highest SNR alone.
    replicas: How many to use, counted from the direct one. 0 uses all.

Raises:
    ValueError: If a value is out of range, or the weighting is unknown.

Example:
    >>> source = blocks.vector_source_b([0, 1, 1, 0] * 25)
    >>> modulator = rydberg.bpsk_mod(4000, payload_bits=100)
    >>> demodulator = rydberg.bpsk_demod(4000, [[25e3]], payload_bits=100)
    >>> top, llrs = gr.top_block(), blocks.vector_sink_f()
    >>> top.connect(source, modulator, demodulator, rydberg.mrc_combiner(1), llrs)
    >>> top.run()
    >>> [int(llr < 0) for llr in llrs.data()[:8]]
    [0, 1, 1, 0, 0, 1, 1, 0]
)";

constexpr const char* blind_combiner = R"(Combines one emitter's replicas, whatever its modulation.

It estimates each replica's gain and noise, and the recorder's clock error, from the replicas'
covariance, and combines them by maximal ratio. It follows gains that move. Of several emitters it
takes the strongest.

The input is one output of a :class:`replica_bank`. The output is the emitter's complex baseband
times the norm of its signature. Its phase is continuous, but starts at an arbitrary value.

Args:
    sample_rate: Of the input and the output, in Hz.
    frequencies: The replicas' signed IFs in Hz, at most 64.
    averaging: The time over which the weights are estimated, in s. The block looks that far ahead
        at the start, and 5/8 of it after that.
    max_clock_error: The largest relative error of the sample clock searched.

Raises:
    ValueError: If a value is out of range.

Example:
    >>> replicas = np.outer(np.exp(0.3j * np.arange(1000)), [3, 4j])
    >>> combiner = rydberg.blind_combiner(4000, [25e3, -75e3], averaging=0.1)
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_c(replicas.ravel().tolist(), vlen=2), combiner, sink)
    >>> top.run()
    >>> print(f"{abs(sink.data()[500]):.2f}")
    5.00
)";

} // namespace gr::rydberg::doc
