// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/rydberg/eit_ladder.h>

#include "blocks/stream_block.h"
#include "dsp/atoms/ladder_solver.h"

namespace gr::rydberg {

namespace {

class eit_ladder_impl : public eit_ladder, public kernel_block<dsp::ladder_solver>
{
public:
    explicit eit_ladder_impl(const settings& wanted)
        : gr::block("eit_ladder", streams<float>(1), streams<float>(1)), kernel_block(wanted)
    {
    }

    void set_probe_rabi(double probe_rabi) override
    {
        change([&](settings& s) { s.atoms.probe_rabi = probe_rabi; });
    }
    void set_coupling_rabi(double coupling_rabi) override
    {
        change([&](settings& s) { s.atoms.coupling_rabi = coupling_rabi; });
    }
    void set_probe_detuning(double probe_detuning) override
    {
        change([&](settings& s) { s.atoms.probe_detuning = probe_detuning; });
    }
    void set_coupling_detuning(double coupling_detuning) override
    {
        change([&](settings& s) { s.atoms.coupling_detuning = coupling_detuning; });
    }
    std::int64_t invalid_samples() const override { return read(&dsp::ladder_solver::invalid); }

private:
    void on_batch(std::uint64_t position) override
    {
        if (kernel().invalid() > 0 && !d_logged) {
            d_logger->error("the Stark shift at sample {} is not a number within ±1e12 Hz; each "
                            "such sample gives NaN",
                            position);
        }
        d_logged = kernel().invalid() > 0;
    }

    bool d_logged = false;
};

} // namespace

eit_ladder::sptr eit_ladder::make(double sample_rate,
                                  double probe_rabi,
                                  double coupling_rabi,
                                  double probe_detuning,
                                  double coupling_detuning,
                                  double intermediate_linewidth,
                                  double rydberg_decay_rate,
                                  double transit_rate,
                                  int velocity_classes,
                                  bool average,
                                  double temperature,
                                  double atomic_mass,
                                  double probe_wavelength,
                                  double coupling_wavelength)
{
    const dsp::ladder atoms{ probe_rabi,        coupling_rabi,          probe_detuning,
                             coupling_detuning, intermediate_linewidth, rydberg_decay_rate,
                             transit_rate,      velocity_classes,       temperature,
                             atomic_mass,       probe_wavelength,       coupling_wavelength };
    return gnuradio::make_block_sptr<eit_ladder_impl>(
        dsp::ladder_solver::settings{ sample_rate, atoms, average });
}

} // namespace gr::rydberg
