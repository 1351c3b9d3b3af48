// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <pmt/pmt.h>
#include <optional>
#include <string>

namespace gr::rydberg {

//! A part of a stream that a radio lost. It travels as the value of the tag `gap`.
struct gap {
    std::string cause;
    double time; //!< in seconds from the stream's start
    double duration;

    static pmt::pmt_t key() { return pmt::mp("gap"); }

    pmt::pmt_t to_pmt() const
    {
        pmt::pmt_t facts = pmt::dict_add(pmt::make_dict(), pmt::mp("cause"), pmt::mp(cause));
        facts = pmt::dict_add(facts, pmt::mp("time"), pmt::from_double(time));
        return pmt::dict_add(facts, pmt::mp("duration"), pmt::from_double(duration));
    }

    //! Nothing, if the value is of another shape: the tag's name is not ours alone.
    static std::optional<gap> from_pmt(const pmt::pmt_t& facts)
    {
        try {
            const auto field = [&](const char* name) {
                return pmt::dict_ref(facts, pmt::mp(name), pmt::PMT_NIL);
            };
            return gap{ pmt::symbol_to_string(field("cause")), pmt::to_double(field("time")),
                        pmt::to_double(field("duration")) };
        } catch (const pmt::exception&) {
            return std::nullopt;
        }
    }
};

//! Gives each gap on a block's first input once, as soon as the block can see its tag.
class gap_reader
{
public:
    //! Returns each new gap with its tag's place.
    std::vector<std::pair<std::uint64_t, gap>> read(gr::block& block, int available)
    {
        const std::uint64_t first = block.nitems_read(0);
        const std::uint64_t end = first + available;
        std::vector<gr::tag_t> tags;
        block.detail()->get_tags_in_range(tags, 0, std::clamp(d_end, first, end), end, gap::key(),
                                          block.unique_id());
        d_end = end;
        std::vector<std::pair<std::uint64_t, gap>> found;
        for (const gr::tag_t& tag : tags) {
            if (const auto lost = gap::from_pmt(tag.value)) {
                found.emplace_back(tag.offset, *lost);
            }
        }
        return found;
    }

private:
    std::uint64_t d_end = 0;
};

} // namespace gr::rydberg
