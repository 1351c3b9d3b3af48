// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/channel/bench_blocks.h"
#include "blocks/channel/vapour_cell.h"
#include "blocks/framing/frame_blocks.h"
#include "blocks/framing/packet_blocks.h"
#include "blocks/monitor/monitor_blocks.h"
#include "blocks/radio/radio_blocks.h"
#include "blocks/receiver/tuner_blocks.h"
#include "docstrings.h"
#include "messages.h"
#include <gnuradio/rydberg/atomic_mixer.h>
#include <gnuradio/rydberg/blind_combiner.h>
#include <gnuradio/rydberg/bpsk_demod.h>
#include <gnuradio/rydberg/bpsk_mod.h>
#include <gnuradio/rydberg/eit_ladder.h>
#include <gnuradio/rydberg/fmlo_source.h>
#include <gnuradio/rydberg/folded_channel.h>
#include <gnuradio/rydberg/mrc_combiner.h>
#include <gnuradio/rydberg/photodetector.h>
#include <gnuradio/rydberg/replica_bank.h>
#include <gnuradio/rydberg/upconverter.h>
#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace py::literals;
using namespace gr::rydberg;

namespace {

using reals = std::vector<double>;
using complexes = std::vector<std::complex<double>>;

template <class Block, class... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_transmit_side(py::module& module)
{
    module.def("make_preamble", &make_preamble, "bits"_a = 260, "seed"_a = 12345,
               doc::make_preamble);

    block_class<fmlo_source>(module, "fmlo_source", doc::fmlo_source)
        .def(py::init(&fmlo_source::make), "sample_rate"_a, "deviation"_a, "rate"_a = 0.0,
             "phase"_a = 0.0, "amplitude"_a = 1.0, "first_sample"_a = 0, "sweep"_a = "sine",
             "harmonics"_a = complexes{}, "step_offsets"_a = reals{}, "step_rates"_a = reals{},
             "dwell"_a = 0.05)
        .def("set_deviation", &fmlo_source::set_deviation, "deviation"_a,
             "Changes the FMLO's peak deviation.\n\n"
             "Args:\n    deviation: In Hz.")
        .def("set_rate", &fmlo_source::set_rate, "rate"_a,
             "Changes the FMLO's modulation rate. Steps keep their own.\n\n"
             "Args:\n    rate: In Hz.")
        .def("set_phase", &fmlo_source::set_phase, "phase"_a,
             "Changes the FMLO's modulation phase.\n\n"
             "Args:\n    phase: In radians, at sample 0.")
        .def("set_amplitude", &fmlo_source::set_amplitude, "amplitude"_a,
             "Changes the amplitude.\n\n"
             "Args:\n    amplitude: The envelope's magnitude.");

    block_class<bpsk_mod>(module, "bpsk_mod", doc::bpsk_mod)
        .def(py::init(&bpsk_mod::make), "sample_rate"_a, "bit_rate"_a = 1000.0,
             py::arg_v("preamble", make_preamble(), "make_preamble()"), "payload_bits"_a = 1500,
             "rolloff"_a = 0.35, "amplitude"_a = 1.0, "gap_bits"_a = 0, "delay_bits"_a = 16.0,
             "tail_bits"_a = 16.0)
        .def("set_amplitude", &bpsk_mod::set_amplitude, "amplitude"_a,
             "Changes the amplitude.\n\n"
             "Args:\n    amplitude: The rms during a frame.");

    module.def("frame_mod", &frame_mod, "sample_rate"_a, "symbol_rate"_a, "preamble"_a,
               "payload_bits"_a, "rolloff"_a, "bits_per_symbol"_a, "pilot_spacing"_a,
               "gap_symbols"_a, "delay_symbols"_a, "tail_symbols"_a);

    block_class<upconverter>(module, "upconverter", doc::upconverter)
        .def(py::init(&upconverter::make_fractional), "sample_rate"_a, "interpolation"_a,
             "offsets"_a)
        .def("set_offsets", &upconverter::set_offsets, "offsets"_a,
             "Moves the emitters.\n\n"
             "Args:\n    offsets: In Hz, one for each input.");
}

void bind_channel(py::module& module)
{
    block_class<atomic_mixer>(module, "atomic_mixer", doc::atomic_mixer)
        .def(py::init(&atomic_mixer::make), "sample_rate"_a, "decimation"_a, "bandwidth"_a = 126e3,
             "stark"_a = reals{ 1.0 }, "response_frequencies"_a = reals{},
             "response"_a = complexes{}, "fm_to_am"_a = reals{}, "fm_to_am_span"_a = 0.0)
        .def("set_stark", &atomic_mixer::set_stark, "stark"_a,
             "Changes the Stark series.\n\n"
             "Args:\n    stark: Its coefficients, from order 1.")
        .def("set_fm_to_am", &atomic_mixer::set_fm_to_am, "fm_to_am"_a, "fm_to_am_span"_a,
             "Changes the FM-to-AM conversion.\n\n"
             "Args:\n    fm_to_am: Its coefficients, from order 1.\n"
             "    fm_to_am_span: In Hz.");

    block_class<folded_channel>(module, "folded_channel", doc::folded_channel)
        .def(py::init(&folded_channel::make), "sample_rate"_a, "interpolation"_a, "offsets"_a,
             "deviation"_a, "rate"_a = 0.0, "phase"_a = 0.0, "bandwidth"_a = 126e3, "gain"_a = 1.0,
             "response_frequencies"_a = reals{}, "response"_a = complexes{}, "fm_to_am"_a = reals{},
             "fm_to_am_span"_a = 0.0, "sweep"_a = "sine", "harmonics"_a = complexes{})
        .def("set_offsets", &folded_channel::set_offsets, "offsets"_a,
             "Moves the emitters.\n\n"
             "Args:\n    offsets: In Hz, one for each input.")
        .def("set_deviation", &folded_channel::set_deviation, "deviation"_a,
             "Changes the FMLO's peak deviation.\n\n"
             "Args:\n    deviation: In Hz.")
        .def("set_rate", &folded_channel::set_rate, "rate"_a,
             "Changes the FMLO's modulation rate.\n\n"
             "Args:\n    rate: In Hz.")
        .def("set_phase", &folded_channel::set_phase, "phase"_a,
             "Changes the FMLO's modulation phase.\n\n"
             "Args:\n    phase: In radians, at sample 0.");

    block_class<photodetector>(module, "photodetector", doc::photodetector)
        .def(py::init(&photodetector::make), "sample_rate"_a, "noise"_a = 0.0,
             "flicker_corner"_a = 0.0, "bandwidth"_a = 0.0, "adc_range"_a = 0.0, "adc_bits"_a = 0,
             "seed"_a = 0)
        .def("set_noise", &photodetector::set_noise, "noise"_a,
             "Changes the noise level.\n\n"
             "Args:\n    noise: The white noise's rms per sample.")
        .def("clipped_samples", &photodetector::clipped_samples,
             "Returns how many samples have been outside the ADC's range.");
}

void bind_bench(py::module& module)
{
    py::class_<lo_path>(module, "lo_path")
        .def(py::init<double, double, std::complex<double>, double, std::uint64_t, double, bool>(),
             "wander"_a, "wander_width"_a, "echo"_a, "echo_delay"_a, "seed"_a,
             "dwell_error"_a = 0.0, "random_phase"_a = false);
    py::class_<detector_path>(module, "detector_path")
        .def(py::init<int, double, double, double, reals, reals>(), "decimation"_a, "gain_noise"_a,
             "gain_noise_width"_a, "high_pass"_a, "hum_frequencies"_a, "hum_amplitudes"_a);

    module.def("bench_fmlo_source", &bench_fmlo_source, "path"_a, "sample_rate"_a, "deviation"_a,
               "rate"_a, "phase"_a, "sweep"_a, "harmonics"_a, "step_offsets"_a = reals{},
               "step_rates"_a = reals{}, "dwell"_a = 0.05);
    module.def("bench_folded_channel", &bench_folded_channel, "path"_a, "sample_rate"_a,
               "interpolation"_a, "offsets"_a, "deviation"_a, "rate"_a, "phase"_a, "bandwidth"_a,
               "gain"_a, "response_frequencies"_a, "response"_a, "fm_to_am"_a, "fm_to_am_span"_a,
               "sweep"_a, "harmonics"_a, "step_offsets"_a = reals{}, "step_rates"_a = reals{},
               "dwell"_a = 0.05, "widths"_a = reals{});
    module.def("bench_photodetector", &bench_photodetector, "path"_a, "sample_rate"_a, "noise"_a,
               "flicker_corner"_a, "bandwidth"_a, "adc_range"_a, "adc_bits"_a, "seed"_a);

    block_class<emitter_paths>(module, "emitter_paths")
        .def(py::init(&emitter_paths::make), "sample_rate"_a, "gains"_a, "drifts"_a, "drift_time"_a,
             "sources"_a, "scattered"_a, "fading_width"_a, "linewidth"_a, "seed"_a)
        .def("set_gains", &emitter_paths::set_gains, "gains"_a);

    block_class<keying, gr::sync_block>(module, "keying")
        .def(py::init(&keying::make), "sample_rate"_a, "start"_a, "stop"_a, "period"_a, "edge"_a);
}

//! The members of a ladder's equation, in their order. `atoms` has the attributes of a ladder.
py::tuple equation_arrays(const py::object& atoms)
{
    const auto value = [&](const char* name) { return atoms.attr(name).cast<double>(); };
    const auto equation = equation_of(
        { value("probe_rabi"), value("coupling_rabi"), value("probe_detuning"),
          value("coupling_detuning"), value("intermediate_linewidth"), value("rydberg_decay_rate"),
          value("transit_rate"), atoms.attr("velocity_classes").cast<int>(), value("temperature"),
          value("atomic_mass"), value("probe_wavelength"), value("coupling_wavelength") });
    return py::make_tuple(equation.drift, equation.per_hertz, equation.per_velocity,
                          equation.probable_speed, equation.velocities, equation.weights);
}

void bind_atoms(py::module& module)
{
    block_class<eit_ladder>(module, "eit_ladder", doc::eit_ladder)
        .def(py::init(&eit_ladder::make), "sample_rate"_a, "probe_rabi"_a = 18.5e6,
             "coupling_rabi"_a = 7.7e6, "probe_detuning"_a = 0.0, "coupling_detuning"_a = 0.0,
             "intermediate_linewidth"_a = 6.07e6, "rydberg_decay_rate"_a = 12e3,
             "transit_rate"_a = 725.9e3, "velocity_classes"_a = 1, "average"_a = true,
             "temperature"_a = 300.0, "atomic_mass"_a = 84.9118, "probe_wavelength"_a = 780.241e-9,
             "coupling_wavelength"_a = 480e-9)
        .def("set_probe_rabi", &eit_ladder::set_probe_rabi, "probe_rabi"_a,
             "Changes the probe's Rabi frequency.\n\n"
             "Args:\n    probe_rabi: In Hz.")
        .def("set_coupling_rabi", &eit_ladder::set_coupling_rabi, "coupling_rabi"_a,
             "Changes the coupling laser's Rabi frequency.\n\n"
             "Args:\n    coupling_rabi: In Hz.")
        .def("set_probe_detuning", &eit_ladder::set_probe_detuning, "probe_detuning"_a,
             "Changes the probe's detuning.\n\n"
             "Args:\n    probe_detuning: In Hz.")
        .def("set_coupling_detuning", &eit_ladder::set_coupling_detuning, "coupling_detuning"_a,
             "Changes the coupling laser's detuning.\n\n"
             "Args:\n    coupling_detuning: In Hz.")
        .def("invalid_samples", &eit_ladder::invalid_samples,
             "Returns how many shifts were NaN or beyond ±1e12 Hz.\n\n"
             "Each gave NaN, and the atoms started again from the next sample.");

    block_class<probe_transmission>(module, "probe_transmission")
        .def(py::init(&probe_transmission::make), "depth"_a, "decimation"_a);

    module.def("ladder_equation", &equation_arrays, "atoms"_a);
}

void bind_receive_side(py::module& module)
{
    block_class<replica_bank>(module, "replica_bank", doc::replica_bank)
        .def(py::init(&replica_bank::make), "sample_rate"_a, "frequencies"_a, "decimation"_a,
             "bandwidth"_a, "transition"_a = 0.0)
        .def("set_frequencies", &replica_bank::set_frequencies, "frequencies"_a,
             "Retunes the replicas.\n\n"
             "Args:\n    frequencies: Signed IFs in Hz, in a table of the same height and width.")
        .def("invalid_samples", &replica_bank::invalid_samples,
             "Returns how many input samples were NaN or infinite.\n\n"
             "Each was replaced by the sample before it.");

    block_class<bpsk_demod>(module, "bpsk_demod", doc::bpsk_demod)
        .def(py::init(&bpsk_demod::make), "sample_rate"_a, "frequencies"_a, "bit_rate"_a = 1000.0,
             py::arg_v("preamble", make_preamble(), "make_preamble()"), "payload_bits"_a = 1500,
             "rolloff"_a = 0.35, "max_offset"_a = 10.0, "max_clock_error"_a = 30e-6,
             "false_alarm_rate"_a = 1e-7, "search_replicas"_a = 0,
             "interference_rejection"_a = true, "max_common_offset"_a = 0.0, "max_drift"_a = 0.0,
             "signatures"_a = bpsk_demod::signature_table{})
        .def("cut_frames", &bpsk_demod::cut_frames,
             "Returns how many frames were left out because the stream ended inside them.");

    module.def("frame_demod", &frame_demod, "sample_rate"_a, "frequencies"_a, "symbol_rate"_a,
               "preamble"_a, "payload_bits"_a, "rolloff"_a, "bits_per_symbol"_a, "pilot_spacing"_a,
               "max_offset"_a, "max_clock_error"_a, "false_alarm_rate"_a, "search_replicas"_a,
               "interference_rejection"_a, "max_common_offset"_a, "max_drift"_a, "signatures"_a);

    block_class<mrc_combiner, gr::sync_block>(module, "mrc_combiner", doc::mrc_combiner)
        .def(py::init(&mrc_combiner::make), "vlen"_a, "weighting"_a = "sum", "replicas"_a = 0)
        .def("set_weighting", &mrc_combiner::set_weighting, "weighting"_a,
             "Changes the weighting, from the next frame on.\n\n"
             "Args:\n    weighting: ``'sum'``, ``'paper'`` or ``'best'``.")
        .def("set_replicas", &mrc_combiner::set_replicas, "replicas"_a,
             "Changes how many replicas are combined, from the next frame on.\n\n"
             "Args:\n    replicas: Counted from the direct one. 0 uses all.");

    block_class<blind_combiner>(module, "blind_combiner", doc::blind_combiner)
        .def(py::init(&blind_combiner::make), "sample_rate"_a, "frequencies"_a, "averaging"_a = 1.0,
             "max_clock_error"_a = 30e-6)
        .def("set_frequencies", &blind_combiner::set_frequencies, "frequencies"_a,
             "Takes the IFs of a retuned bank.\n\n"
             "Args:\n    frequencies: Signed IFs in Hz, as many as before.")
        .def("samples_with_signal", &blind_combiner::samples_with_signal,
             "Returns how many samples were combined while an emitter was detected.\n\n"
             "In between, the weights are held.");

    py::class_<tuning>(module, "tuning")
        .def(py::init<reals, std::vector<complexes>, double, double>(), "frequencies"_a, "plane"_a,
             "scale"_a, "radio_frequency"_a);
    block_class<tuned_combiner, blind_combiner>(module, "tuned_combiner")
        .def(py::init(&tuned_combiner::make), "sample_rate"_a, "first"_a, "averaging"_a,
             "max_clock_error"_a)
        .def("expect", &tuned_combiner::expect, "next"_a)
        .def("samples_with_others", &tuned_combiner::samples_with_others);
}

void bind_packets(py::module& module)
{
    block_class<packet_encoder, gr::sync_block>(module, "packet_encoder")
        .def(py::init(&packet_encoder::make), "carriers"_a, "payload_bits"_a, "convolutional"_a,
             "packets"_a, "period"_a, "lead"_a, "retention"_a)
        .def("sent", &packet_encoder::sent)
        .def("waiting", &packet_encoder::waiting)
        .def("capacity", &packet_encoder::capacity)
        .def("send", &packet_encoder::send, "data"_a);

    block_class<packet_decoder, gr::sync_block>(module, "packet_decoder")
        .def(py::init(&packet_decoder::make), "payload_bits"_a, "convolutional"_a)
        .def("delivered", &packet_decoder::delivered)
        .def("lost", &packet_decoder::lost)
        .def("damaged", &packet_decoder::damaged);
}

void bind_radio(py::module& module)
{
    module.def("bpsk_peak", &bpsk_peak, "rolloff"_a);

    py::class_<transmit_log, transmit_log::sptr>(module, "transmit_log")
        .def(py::init(&transmit_log::make), "device"_a)
        .def("origin", &transmit_log::origin)
        .def("seconds", &transmit_log::seconds)
        .def("underflows", &transmit_log::underflows)
        .def("started_late", &transmit_log::started_late)
        .def("gaps", [](const transmit_log& log) {
            std::vector<std::tuple<std::string, double, double>> listed;
            for (const gap& lost : log.gaps()) {
                listed.emplace_back(lost.cause, lost.time, lost.duration);
            }
            return listed;
        });

    block_class<underflow_monitor>(module, "underflow_monitor")
        .def(py::init(&underflow_monitor::make))
        .def("underflows", &underflow_monitor::underflows);

    block_class<burst_timer>(module, "burst_timer")
        .def(py::init([](double sample_rate, int channels, std::int64_t samples,
                         std::function<double()> clock, transmit_log::sptr log,
                         underflow_monitor::sptr events) {
                 return burst_timer::make({ sample_rate, channels, samples, std::move(clock),
                                            std::move(log), std::move(events) });
             }),
             "sample_rate"_a, "channels"_a, "samples"_a, "clock"_a, "log"_a, "events"_a)
        .def("piece", &burst_timer::piece);

    block_class<gap_filler>(module, "gap_filler")
        .def(py::init(&gap_filler::make), "sample_rate"_a, "device"_a, "leader"_a = py::none())
        .def("overflows", &gap_filler::overflows)
        .def("clipped", &gap_filler::clipped);

    block_class<sideband_detector>(module, "sideband_detector")
        .def(py::init(&sideband_detector::make), "sample_rate"_a);
}

void bind_monitor(py::module& module)
{
    block_class<step_reducer>(module, "step_reducer")
        .def(py::init(&step_reducer::make), "sample_rate"_a, "recorder_rate"_a, "rates"_a,
             "dwell"_a, "settling"_a, "bandwidth"_a, "gains"_a);
}

} // namespace

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    module.attr("__version__") = RYDBERG_VERSION;
    module.def("owners", [](const gr::basic_block_sptr& block) { return block.use_count(); });
    module.def("frame_facts", &frame_facts);
    bind_transmit_side(module);
    bind_channel(module);
    bind_bench(module);
    bind_atoms(module);
    bind_receive_side(module);
    bind_packets(module);
    bind_radio(module);
    bind_monitor(module);
}
