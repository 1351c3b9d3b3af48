// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/framing/soft_symbols.h"
#include "phase_trellis.h"
#include "signature_tracker.h"

namespace gr::rydberg::dsp {

//! A frame's channel estimate: replica m has the gain Σ plane(m, k)·coordinates[k][i] at symbol i.
struct moving_gains {
    cmatrix plane;
    replica_rows coordinates = replica_rows(2);
    cmatrix moments; //!< the mean of coordinates·coordinatesᴴ
    cmatrix noise;   //!< the covariance of what is left, errors of these gains included
    double error;    //!< their expected power, over the noise's in one replica

    cvector at(index symbol) const
    {
        return plane.col(0) * cdouble(coordinates[0][symbol]) +
               plane.col(1) * cdouble(coordinates[1][symbol]);
    }
};

/*!
 * Estimates each replica's gain at each symbol of a frame.
 *
 * The signature's direction and power are followed blindly, and the phase on a trellis. None of
 * those needs a decision on a symbol, so none can lose lock. Soft decisions then refine the phase
 * and the amplitude. Each of them gets its own smoothing, chosen from the data.
 */
class gain_tracker
{
public:
    explicit gain_tracker(const frame_format& format);

    //! `symbols` are a frame's and a preamble's length more, with no SCO left in them. `noise` is a
    //! first estimate of the noise's covariance, or with `correlated` false of its diagonal.
    void track(const replica_rows& symbols, const cmatrix& noise, bool correlated);

    const moving_gains& gains() const { return d_gains; }
    const phase_evidence& evidence() const { return d_evidence; }
    const phase_track& phase() const { return d_phase; }
    const soft_symbols& soft() const { return d_soft; }

    //! The combined symbols, snr·s + noise of variance snr, and that Es/N0 for each.
    const volk::vector<cfloat>& matched() const { return d_matched; }
    const volk::vector<float>& snr() const { return d_snr; }

    //! Whether it may have left the carrier for another emitter, or been too slow for it.
    bool may_have_strayed(bool beside_interferer);

    //! The time over which the phase was smoothed, in symbols.
    double phase_time_constant() const { return d_phase_time; }

private:
    bool preamble_follows() const;
    void gather_evidence();
    void follow_phase();
    void mend_fades();
    void decide();
    void refine_phase(bool choose);
    void refine_amplitude(bool choose);
    void regress(const replica_rows& symbols, const cmatrix& covariance);

    frame_format d_format;
    index d_count; //!< of the frame's symbols
    signature_tracker d_signature;
    phase_trellis d_trellis;
    smoother d_smoother;
    phase_evidence d_evidence;
    phase_track d_phase;
    double d_power_time = smoother::steady; //!< in blocks. The next two are in symbols
    double d_phase_time = smoother::steady;
    double d_amplitude_time = smoother::steady;
    volk::vector<cfloat> d_phasors; //!< of the combined gain, by symbol
    volk::vector<float> d_amplitudes;
    volk::vector<cfloat> d_matched;
    volk::vector<float> d_snr;
    soft_symbols d_soft;
    moving_gains d_gains;
};

} // namespace gr::rydberg::dsp
