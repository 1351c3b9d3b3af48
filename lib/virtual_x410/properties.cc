// SPDX-License-Identifier: GPL-3.0-or-later
#include "properties.h"

#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

namespace gr::rydberg::virtual_x410 {

namespace {

using names = std::vector<std::string>;
using uhd::fs_path;
using uhd::meta_range_t;
using uhd::property_tree;
using uhd::time_spec_t;

//! Makes `path`/value, which is one of `path`/options and at first the first.
uhd::property<std::string>&
add_choice(property_tree& tree, const fs_path& path, const names& options)
{
    tree.create<names>(path / "options").set(options);
    return tree.create<std::string>(path / "value")
        .set_coercer([path, options](const std::string& wanted) {
            if (std::find(options.begin(), options.end(), wanted) == options.end()) {
                throw uhd::value_error("there is no " + path.leaf() + " '" + wanted + "'");
            }
            return wanted;
        })
        .set(options.front());
}

//! Makes `path`/value, which goes to the nearest in `path`/range.
uhd::property<double>&
add_number(property_tree& tree, const fs_path& path, const std::function<meta_range_t()>& range)
{
    tree.create<meta_range_t>(path / "range").set_publisher(range);
    return tree.create<double>(path / "value").set_coercer([range](double wanted) {
        return range().clip(wanted, true);
    });
}

std::function<meta_range_t()> always(const meta_range_t& range)
{
    return [range] { return range; };
}

void add_time(property_tree& tree, const fs_path& path, const std::shared_ptr<board>& radio)
{
    tree.create<time_spec_t>(path / "now")
        .set_publisher([radio] {
            const board::lock held(radio->mutex);
            return radio->device_time(radio->now());
        })
        .add_coerced_subscriber([radio](const time_spec_t& time) {
            const board::lock held(radio->mutex);
            radio->set_device_time(time, radio->now());
        });
    tree.create<time_spec_t>(path / "pps")
        .set_publisher([radio] {
            const board::lock held(radio->mutex);
            return radio->device_time(std::floor(radio->now()));
        })
        .add_coerced_subscriber([radio](const time_spec_t& time) {
            const board::lock held(radio->mutex);
            radio->set_device_time(time, std::floor(radio->now()) + 1);
        });
    // Taken and ignored: an X410 cannot time its tuning either.
    tree.create<time_spec_t>(path / "cmd").set(time_spec_t(0.0));
}

void add_channel(property_tree& tree,
                 const fs_path& root,
                 const std::shared_ptr<board>& radio,
                 bool receives,
                 std::size_t channel)
{
    frontend* const state = &(receives ? radio->rx : radio->tx)[channel];
    const auto keep = [radio, state](auto member) {
        return [radio, state, member](const auto& value) {
            const board::lock held(radio->mutex);
            state->*member = value;
        };
    };
    const std::string side = receives ? "rx" : "tx";
    const double clock = radio->given.master_clock;

    const fs_path converter = root / (side + "_dsps") / channel;
    meta_range_t rates;
    for (const double rate : radio->given.rates()) {
        rates.emplace_back(rate);
    }
    add_number(tree, converter / "rate", always(rates))
        .add_coerced_subscriber(keep(&frontend::rate))
        .set(clock);
    const double max_shift = radio->given.wide_image ? 0 : clock / 2;
    add_number(tree, converter / "freq", always({ -max_shift, max_shift }))
        .add_coerced_subscriber([receives, set = keep(&frontend::dsp_shift)](double shift) {
            set(receives ? -shift : shift);
        })
        .set(0);

    const fs_path front =
        root / "dboards" / (channel < 2 ? "A" : "B") / (side + "_frontends") / (channel % 2);
    tree.create<std::string>(front / "name").set("Virtual ZBX");
    tree.create<std::string>(front / "connection").set("IQ");
    tree.create<bool>(front / "use_lo_offset").set(false);
    tree.create<uhd::sensor_value_t>(front / "sensors/lo_locked")
        .set(uhd::sensor_value_t("LO", true, "locked", "unlocked"));
    add_number(tree, front / "bandwidth", always({ 400e6, 400e6 })).set(400e6);
    add_choice(tree, front / "antenna",
               receives ? names{ "RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION" }
                        : names{ "TX/RX0", "CAL_LOOPBACK" })
        .add_coerced_subscriber(keep(&frontend::antenna))
        .update();
    auto& gain = add_number(tree, front / "gains/all", [radio, state, receives] {
        const board::lock held(radio->mutex);
        return meta_range_t(0, receives && state->rf_frequency < 500e6 ? 38 : 60, 1);
    });
    gain.add_coerced_subscriber(keep(&frontend::gain)).set(0);
    add_number(tree, front / "freq", always({ 1e6, 8e9 }))
        .add_coerced_subscriber(keep(&frontend::rf_frequency))
        .add_coerced_subscriber([&gain](double /*frequency*/) { gain.update(); })
        .set(2.4e9);
}

} // namespace

property_tree::sptr make_properties(const std::shared_ptr<board>& radio)
{
    property_tree::sptr tree = property_tree::make();
    const fs_path root = "/mboards/0";
    tree->create<std::string>("/name").set("Virtual X410");
    tree->create<std::string>(root / "name").set("virtual_x410");
    uhd::usrp::mboard_eeprom_t eeprom;
    eeprom["serial"] = serial_number;
    tree->create<uhd::usrp::mboard_eeprom_t>(root / "eeprom").set(eeprom);
    tree->create<double>(root / "tick_rate")
        .set_coercer([radio](double /*wanted*/) { return radio->given.master_clock; })
        .set(0);
    tree->create<uhd::sensor_value_t>(root / "sensors/ref_locked")
        .set(uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
    add_choice(*tree, root / "clock_source", { "internal", "external", "gpsdo" });
    add_choice(*tree, root / "time_source", { "internal", "external", "gpsdo" });
    add_time(*tree, root / "time", radio);
    for (const std::string side : { "rx", "tx" }) {
        tree->create<uhd::usrp::subdev_spec_t>(root / (side + "_subdev_spec"))
            .set(uhd::usrp::subdev_spec_t("A:0 A:1 B:0 B:1"));
        for (const char* slot : { "A", "B" }) {
            tree->create<int>(root / (side + "_codecs") / slot / "gains"); // an empty folder
            tree->create<uhd::usrp::dboard_eeprom_t>(root / "dboards" / slot / (side + "_eeprom"))
                .set({});
        }
        for (std::size_t channel = 0; channel < channel_count; ++channel) {
            add_channel(*tree, root, radio, side == "rx", channel);
        }
    }
    return tree;
}

} // namespace gr::rydberg::virtual_x410
