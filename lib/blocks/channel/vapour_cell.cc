// SPDX-License-Identifier: GPL-3.0-or-later
#include "vapour_cell.h"

#include "blocks/stream_block.h"
#include "dsp/atoms/absorber.h"

namespace gr::rydberg {

namespace {

class probe_transmission_impl : public probe_transmission, public kernel_block<dsp::absorber>
{
public:
    explicit probe_transmission_impl(const settings& wanted)
        : gr::block("probe_transmission", streams<float>(1), streams<float>(1)),
          kernel_block(wanted)
    {
        set_relative_rate(1, wanted.decimation);
    }
};

} // namespace

probe_transmission::sptr probe_transmission::make(double depth, int decimation)
{
    return gnuradio::make_block_sptr<probe_transmission_impl>(
        dsp::absorber::settings{ depth, decimation });
}

dsp::ladder_equation equation_of(const dsp::ladder& atoms) { return dsp::ladder_equation(atoms); }

} // namespace gr::rydberg
