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

    //! Returns the option whose member `name` is the argument, or by default the first.
    template <class Option>
    Option
    choice(const std::string& key, const std::vector<Option>& options, std::string Option::*name)
    {
        std::vector<std::string> names;
        names.reserve(options.size());
        for (const Option& option : options) {
            names.push_back(option.*name);
        }
        return options[std::find(names.begin(), names.end(), choice(key, names)) - names.begin()];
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
    std::set<std::string> d_known{ "type", "addr", "serial", "time_source" };
};

double checked_clock(reader& read, const model& radio, const image& fpga)
{
    const std::vector<double>& clocks = fpga.clocks;
    if (radio.highest_automatic_clock > 0) {
        return read.number("master_clock_rate", clocks[0], 220e3, radio.highest_automatic_clock);
    }
    const double clock = read.number("master_clock_rate", clocks[0], 0, 1e10);
    if (std::find(clocks.begin(), clocks.end(), clock) == clocks.end()) {
        std::ostringstream message;
        message << "this FPGA image has a master_clock_rate of ";
        for (const double offered : clocks) {
            message << (offered == clocks[0] ? "" : " or ") << offered / 1e6 << "e6";
        }
        throw uhd::value_error(message.str() + " only");
    }
    return clock;
}

} // namespace

settings::settings(const uhd::device_addr_t& args)
{
    reader read(args);
    if (read.choice("mpm", { "current", "old" }) == "old") {
        throw uhd::runtime_error("MPM minor compat number mismatch. Expected: 4.2 Actual: 4.0.");
    }
    radio = read.choice("product", models(), &model::product);
    fpga = read.choice("fpga", radio.images, &image::name);
    name = radio.product + " " + read.text("name", "");
    master_clock = checked_clock(read, radio, fpga);
    automatic_clock = radio.highest_automatic_clock > 0 && !args.has_key("master_clock_rate");
    clock_source = read.text("clock_source", "internal");
    has_reference = read.choice("reference", { "yes", "no" }) == "yes";
    const std::string paced = read.choice("paced", { "patient", "yes", "no", "1", "0" });
    pace = paced == "patient"               ? pacing::patient
           : paced == "yes" || paced == "1" ? pacing::paced
                                            : pacing::unpaced;
    if (const double seconds = read.number("buffer", 0, 1e-3, 1); seconds > 0) {
        buffer = seconds;
    }
    catches_up = read.choice("catch_up", { "no", "yes" }) == "yes";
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
    has_cell = read.choice("cell", { "no", "yes" }) == "yes";
    fmlo_center = read.number("fmlo_center", 4.5e9, 0, 1e12);
    fmlo.rate = read.number("fmlo_rate", 0, 100, 1e9);
    fmlo.deviation = read.number("fmlo_deviation", 0, 0, 1e6 * fmlo.rate);
    fmlo.form = dsp::sweep_named(read.choice("fmlo_sweep", { "sine", "triangle", "ramp" }));
    if (has_cell && !detector.empty()) {
        throw uhd::value_error("cell and detector are two signals for one input; keep one");
    }
    read.warn_of_the_rest();
}

double settings::transmit_buffer(double rate) const
{
    return buffer.value_or(radio.buffer_bytes / sample_bytes / rate);
}

double settings::receive_buffer(double rate) const
{
    // That is the computer's socket buffer, of the size that UHD asks for. At low rates less is
    // modelled, since all that was sent in that time must be kept.
    constexpr double socket_bytes = 25e6;
    constexpr double longest = 0.2;
    return buffer.value_or(std::min(socket_bytes / sample_bytes / rate, longest));
}

} // namespace gr::rydberg::virtual_x410
