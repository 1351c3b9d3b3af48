// SPDX-License-Identifier: GPL-3.0-or-later
#include "claim.h"

#include <fcntl.h>
#include <sys/file.h>
#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>
#include <unistd.h>
#include <filesystem>
#include <map>
#include <mutex>

namespace gr::rydberg::virtual_x410 {

std::shared_ptr<claim> claim::of(const std::string& name)
{
    static std::mutex guard;
    static std::map<std::string, std::weak_ptr<claim>> held;
    const std::scoped_lock lock(guard);
    const char* runtime = std::getenv("XDG_RUNTIME_DIR");
    const bool exists = runtime != nullptr && std::filesystem::is_directory(runtime);
    const std::string path = std::string(exists ? runtime : P_tmpdir) + "/virtual_x410-" +
                             std::to_string(getuid()) + "-" +
                             std::to_string(std::hash<std::string>{}(name)) + ".lock";
    std::shared_ptr<claim> found = held[path].lock();
    if (!found) {
        held[path] = found = std::make_shared<claim>(path);
    }
    return found;
}

claim::claim(const std::string& path)
    : d_file(open(path.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, S_IRUSR))
{
    if (d_file < 0) {
        UHD_LOG_WARNING("VIRTUAL_X410", "cannot open " << path << ", so the radio is not claimed");
    } else if (flock(d_file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        close(d_file);
        throw uhd::runtime_error("Error during RPC call to `claim'. Error message: Someone tried "
                                 "to claim this device again");
    }
}

claim::~claim()
{
    if (d_file >= 0) {
        close(d_file);
    }
}

} // namespace gr::rydberg::virtual_x410
