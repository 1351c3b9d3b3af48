// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"
#include "dsp/channel/gaussian_noise.h"
#include "signal_path.h"
#include "square_law_cell.h"
#include <fstream>

namespace gr::rydberg::virtual_x410 {

//! What one receive channel hears: its transmit channel, the cell or the detector's record, and
//! noise.
class rx_channel
{
public:
    rx_channel(const settings& given, std::size_t channel);

    //! Takes from the board, which the caller has locked, what the samples depend on.
    void listen(const board& radio, double rate, index first, index count);

    //! Makes the samples that were listened for.
    void render(cfloat* out);

private:
    void read_detector(signal_path& path);
    void make_noise(float* out, index count);

    const settings& d_given;
    std::size_t d_channel;
    index d_count = 0;
    float d_loop_gain = 0;
    float d_detector_gain = 0;
    std::optional<signal_path> d_loop;
    std::optional<signal_path> d_detector;
    std::optional<index> d_detector_start;
    std::ifstream d_record;
    square_law_cell d_cell;
    dsp::gaussian_noise d_noise;
};

} // namespace gr::rydberg::virtual_x410
