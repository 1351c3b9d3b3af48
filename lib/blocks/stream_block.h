// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/stream_kernel.h"
#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <mutex>

namespace gr::rydberg {

//! The signature of `count` streams whose items are `vlen` values of type T.
template <class T>
gr::io_signature::sptr streams(std::size_t count, dsp::index vlen = 1)
{
    return gr::io_signature::make(static_cast<int>(count), static_cast<int>(count),
                                  static_cast<int>(vlen * sizeof(T)));
}

/*!
 * Moves items between the scheduler and a stream_kernel.
 *
 * It never asks for more than one input item, so no setting can outgrow a buffer. When an
 * input ends it drains the kernel before it ends too.
 */
class stream_block : virtual public gr::block
{
public:
    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    virtual dsp::stream_kernel& any_kernel() = 0;

    //! Replaces the kernel with a fresh one.
    virtual void renew() = 0;

    //! Whether a restart does that. If not, the kernel goes on, unless it has been drained.
    virtual bool starts_afresh() const { return false; }

    //! Called with the output position at which a batch of the kernel begins.
    virtual void on_batch(std::uint64_t /*position*/) {}

    //! The items of the kernel's batch that have not left yet.
    dsp::index unsent() const { return d_batch - d_sent; }

    //! Guards the kernel and its settings.
    std::mutex& mutex() const { return d_mutex; }

private:
    bool input_ends_after(dsp::index items) const;

    mutable std::mutex d_mutex;
    dsp::index d_batch = 0; //!< the length of the kernel's batch
    dsp::index d_sent = 0;  //!< how much of it has left
    bool d_starved = true;
};

//! A stream_block that owns a kernel and the settings it was made from.
template <class Kernel>
class kernel_block : public stream_block
{
protected:
    using settings = typename Kernel::settings;

    explicit kernel_block(const settings& wanted)
        : d_settings(wanted), d_kernel(std::make_unique<Kernel>(wanted))
    {
    }

    //! Edits the settings. If the kernel refuses them, nothing changes.
    template <class Edit>
    void change(const Edit& edit)
    {
        const std::scoped_lock lock(mutex());
        settings wanted = d_settings;
        edit(wanted);
        d_kernel->retune(wanted);
        d_settings = std::move(wanted);
        ++d_changes;
    }

    //! Reads the kernel from outside the block's own thread.
    template <class Getter>
    auto read(const Getter& getter) const
    {
        const std::scoped_lock lock(mutex());
        return std::invoke(getter, *d_kernel);
    }

    //! Tells the kernel something that is no setting.
    template <class Action>
    void use(const Action& action)
    {
        const std::scoped_lock lock(mutex());
        action(*d_kernel);
    }

    // These are for on_batch(), which runs under the lock.
    const Kernel& kernel() const { return *d_kernel; }
    dsp::index changes() const { return d_changes; }

private:
    dsp::stream_kernel& any_kernel() override { return *d_kernel; }
    void renew() override { d_kernel = std::make_unique<Kernel>(d_settings); }

    settings d_settings;
    dsp::index d_changes = 0; //!< how often change() has taken effect
    std::unique_ptr<Kernel> d_kernel;
};

//! Output items that keep a full-rate stream from waking its reader too often.
constexpr long roomy_buffer = 1 << 17;

//! Complex vectors of any length fill whole pages at this count. With fewer GNU Radio warns.
constexpr long vector_buffer = 512;

} // namespace gr::rydberg
