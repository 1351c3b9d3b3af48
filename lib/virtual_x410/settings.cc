// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>
#include <algorithm>
#include <locale>
#include <set>
#include <sstream>

namespace gr::rydberg::virtual_x410 {

namespace {

//! Reads arguments, and remembers which were asked for.
class reader
{
public:
    explicit reader(const uhd::device_addr_t& args) : d_args(args) {}

    std::string text(const std::string& key, const std::string& otherwise)
    {
        d_known.insert(key);
        return d_args.get(key, otherwise);
    }

    std::string choice(const std::string& key, const std::vector<std::string>& options)
    {
        std::string value = text(key, options.front());
        if (std::find(options.begin(), options.end(), value) == options.end()) {
            std::string listed;
            for (const std::string& option : options) {
                listed += (listed.empty() ? "" : ", ") + option;
            }
            throw uhd::value_error(key + " must be one of " + listed + ", not '" + value + "'");
        }
        return value;
    }

    double number(const std::string& key, double otherwise, double low, double high)
    {
        const std::string value = text(key, "");
        return d_args.has_key(key) ? parse(key, value, low, high) : otherwise;
    }

    //! Reads "1.5:4", since a comma would end the argument.
    std::vector<double> times(const std::string& key)
    {
        std::istringstream list(text(key, ""));
        std::vector<double> found;
        for (std::string item; std::getline(list, item, ':');) {
            found.push_back(parse(key, item, 0, 1e6));
        }
        std::sort(found.begin(), found.end());
        return found;
    }

    void warn_of_the_rest() const
    {
        for (const std::string& key : d_args.keys()) {
            if (d_known.count(key) == 0) {
                UHD_LOG_WARNING("VIRTUAL_X410", "the argument '" << key << "' has no effect");
            }
        }
    }

private:
    static double parse(const std::string& key, const std::string& text, double low, double high)
    {
        std::istringstream stream(text);
        stream.imbue(std::locale::classic());
        double value = 0;
        if (!(stream >> value) || !stream.eof() || value < low || value > high) {
            std::ostringstream message;
            message << key << " must be a number from " << low << " to " << high
                    << ", with no unit, not '" << text << "'";
            throw uhd::value_error(message.str());
        }
        return value;
    }

    const uhd::device_addr_t& d_args;
    std::set<std::string> d_known{ "type", "product", "serial", "clock_source", "time_source" };
};

} // namespace

settings::settings(const uhd::device_addr_t& args)
{
    reader read(args);
    if (read.choice("mpm", { "current", "old" }) == "old") {
        throw uhd::runtime_error("MPM minor compat number mismatch. Expected: 4.2 Actual: 4.0.");
    }
    wide_image = read.choice("fpga", { "X4_200", "UC_200", "CG_400" }) == "CG_400";
    const double usual = wide_image ? 491.52e6 : 245.76e6;
    const double other = wide_image ? 500e6 : 250e6;
    master_clock = read.number("master_clock_rate", usual, 0, 1e10);
    if (master_clock != usual && master_clock != other) {
        std::ostringstream message;
        message << "this FPGA image has a master_clock_rate of " << usual / 1e6 << "e6 or "
                << other / 1e6 << "e6 only";
        throw uhd::value_error(message.str());
    }
    const std::string paced = read.choice("paced", { "patient", "yes", "no", "1", "0" });
    pace = paced == "patient"               ? pacing::patient
           : paced == "yes" || paced == "1" ? pacing::paced
                                            : pacing::unpaced;
    buffer = read.number("buffer", 0.05, 1e-3, 1);
    loss = read.number("loss", 30, -100, 300);
    delay = read.number("delay", 0, 0, 0.1);
    frequency_offset = read.number("frequency_offset", 0, -1e9, 1e9);
    noise = read.number("noise", 1e-4, 0, 10);
    seed = static_cast<std::uint64_t>(read.number("seed", 0, 0, 0xffffffff));
    overflows = read.times("overflow_at");
    underflows = read.times("underflow_at");
    gap = read.number("gap", 0.05, 1e-5, 1e3);
    late_start = read.number("late_start", 0, 0, 1e3);
    detector = read.text("detector", "");
    detector_rate = read.number("detector_rate", 1e6, 1e3, 1e9);
    detector_center = read.number("detector_center", 10e6, 0, 8e9);
    read.warn_of_the_rest();
}

std::vector<double> settings::rates() const
{
    std::set<double> found{ master_clock };
    for (int ratio = 1; ratio <= 255 && !wide_image; ++ratio) {
        for (const int halving : { 1, 2, 4 }) {
            found.insert(master_clock / (ratio * halving));
        }
    }
    return { found.begin(), found.end() };
}

} // namespace gr::rydberg::virtual_x410
