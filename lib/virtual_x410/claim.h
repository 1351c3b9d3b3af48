// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <string>

namespace gr::rydberg::virtual_x410 {

//! A process's hold on the radio of one name. It is a lock on a file, so it ends with the process.
class claim
{
public:
    //! Throws uhd::runtime_error, in the words of an X410, if another process has the radio.
    static std::shared_ptr<claim> of(const std::string& name);

    explicit claim(const std::string& path);
    claim(const claim&) = delete;
    claim& operator=(const claim&) = delete;
    ~claim();

private:
    int d_file;
};

} // namespace gr::rydberg::virtual_x410
