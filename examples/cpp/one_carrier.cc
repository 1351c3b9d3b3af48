// SPDX-License-Identifier: GPL-3.0-or-later
// Two frames on one carrier, through the simulated receiver and back.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/rydberg/bpsk_demod.h>
#include <gnuradio/rydberg/bpsk_mod.h>
#include <gnuradio/rydberg/folded_channel.h>
#include <gnuradio/rydberg/mrc_combiner.h>
#include <gnuradio/rydberg/photodetector.h>
#include <gnuradio/rydberg/replica_bank.h>
#include <gnuradio/top_block.h>
#include <algorithm>
#include <iostream>
#include <random>

int main()
{
    using namespace gr::rydberg;

    std::vector<std::uint8_t> bits(3000);
    std::generate(bits.begin(), bits.end(),
                  [random = std::mt19937()]() mutable { return random() % 2; });

    // 1.025 MHz less the nearest multiples of the FMLO's 100 kHz rate
    const std::vector<std::vector<double>> replicas{ { 25e3, -75e3, 125e3, -175e3 } };
    const auto modulator = bpsk_mod::make(4000);
    modulator->set_amplitude(0.01);
    const auto llrs = gr::blocks::vector_sink_f::make();
    const std::vector<gr::basic_block_sptr> chain{
        gr::blocks::vector_source_b::make(bits),
        modulator,
        folded_channel::make(1e6, 250, { 1.025e6 }, 10e6, 100e3),
        photodetector::make(1e6, 1e-3),
        replica_bank::make(1e6, replicas, 250, 1400),
        bpsk_demod::make(4000, replicas),
        mrc_combiner::make(4),
        llrs,
    };
    const auto top = gr::make_top_block("one_carrier");
    for (std::size_t i = 1; i < chain.size(); ++i) {
        top->connect(chain[i - 1], 0, chain[i], 0);
    }
    top->run();

    const std::vector<float> received = llrs->data();
    int errors = 0;
    for (std::size_t i = 0; i < std::min(received.size(), bits.size()); ++i) {
        errors += (received[i] < 0) != (bits[i] == 1) ? 1 : 0;
    }
    std::cout << errors << " errors in " << received.size() << " bits\n";
}
