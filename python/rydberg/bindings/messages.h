// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace gr::rydberg {

//! A number, a truth value or a vector of floats as Python has it, and anything else as None.
inline pybind11::object plain_value(const pmt::pmt_t& value)
{
    std::size_t size = 0;
    if (pmt::is_f32vector(value)) {
        const float* values = pmt::f32vector_elements(value, size);
        return pybind11::array_t<float>(static_cast<pybind11::ssize_t>(size), values);
    }
    if (pmt::is_c32vector(value)) {
        const std::complex<float>* values = pmt::c32vector_elements(value, size);
        return pybind11::array_t<std::complex<float>>(static_cast<pybind11::ssize_t>(size), values);
    }
    if (pmt::is_bool(value)) {
        return pybind11::cast(pmt::to_bool(value));
    }
    if (pmt::is_integer(value)) {
        return pybind11::cast(pmt::to_long(value));
    }
    return pmt::is_real(value) ? pybind11::cast(pmt::to_double(value)) : pybind11::none();
}

//! A frame's metadata, and its data as "llrs". In Python this takes a tenth of decode's time.
inline pybind11::dict frame_facts(const pmt::pmt_t& message)
{
    pybind11::dict facts;
    for (pmt::pmt_t rest = pmt::car(message); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        if (const pmt::pmt_t key = pmt::caar(rest); pmt::is_symbol(key)) {
            facts[pmt::symbol_to_string(key).c_str()] = plain_value(pmt::cdar(rest));
        }
    }
    facts["llrs"] = plain_value(pmt::cdr(message));
    return facts;
}

} // namespace gr::rydberg
