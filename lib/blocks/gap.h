// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>
#include <optional>
#include <string>

namespace gr::rydberg {

//! A stretch of a stream that a radio lost. It travels as the value of the tag `gap`.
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

} // namespace gr::rydberg
