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

meta_range_t rates_of(board& radio)
{
    const board::lock held(radio.mutex);
    meta_range_t rates;
    for (const double rate : rates_from(radio.master_clock, radio.given.fpga.converts_rate)) {
        rates.emplace_back(rate);
    }
    return rates;
}

//! Takes the highest master clock that is a power of two times a rate, unless the present one fits.
void follow_rate(board& radio, double rate)
{
    const double highest = radio.given.radio.highest_automatic_clock;
    if (rate > highest) {
        throw uhd::value_error("Requested sampling rate exceeds maximum tick rate of 61.44 MHz.");
    }
    if (rate > 0 && std::abs(rates_of(radio).clip(rate, true) - rate) > 1e-3) {
        const board::lock held(radio.mutex);
        radio.master_clock = rate * std::exp2(std::min(std::floor(std::log2(highest / rate)), 8.0));
    }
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
    const std::string prefix = receives ? "rx" : "tx";
    const model& made = radio->given.radio;
    const side& offered = receives ? made.rx : made.tx;
    const double clock = radio->given.master_clock;

    const fs_path converter = root / (prefix + "_dsps") / channel;
    add_number(tree, converter / "rate", [radio] { return rates_of(*radio); })
        .add_desired_subscriber([radio](double rate) {
            if (radio->given.automatic_clock) {
                follow_rate(*radio, rate);
            }
        })
        .add_coerced_subscriber(keep(&frontend::rate))
        .set(clock);
    const double max_shift = radio->given.fpga.converts_rate ? clock / 2 : 0;
    add_number(tree, converter / "freq", always({ -max_shift, max_shift }))
        .add_coerced_subscriber([receives, set = keep(&frontend::dsp_shift)](double shift) {
            set(receives ? -shift : shift);
        })
        .set(0);

    const fs_path front = root / "dboards" / made.slots[channel / made.channels_per_slot] /
                          (prefix + "_frontends") / (channel % made.channels_per_slot);
    tree.create<std::string>(front / "name").set("Virtual");
    tree.create<std::string>(front / "connection").set("IQ");
    tree.create<bool>(front / "use_lo_offset").set(false);
    tree.create<uhd::sensor_value_t>(front / "sensors/lo_locked")
        .set(uhd::sensor_value_t("LO", true, "locked", "unlocked"));
    add_number(tree, front / "bandwidth", always({ made.bandwidth, made.bandwidth }))
        .set(made.bandwidth);
    add_choice(tree, front / "antenna", offered.antennas)
        .add_coerced_subscriber(keep(&frontend::antenna))
        .update();
    const bool has_low_band = receives && made.product == "x410";
    auto& gain =
        add_number(tree, front / "gains/all", [radio, state, has_low_band, all = offered.gains] {
            const board::lock held(radio->mutex);
            return has_low_band && state->rf_frequency < 500e6 ? meta_range_t(0.0, 38.0, 1.0) : all;
        });
    gain.add_coerced_subscriber(keep(&frontend::gain)).set(0);
    add_number(tree, front / "freq", always(made.frequencies))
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
    tree->create<std::string>(root / "name").set("virtual_" + radio->given.radio.product);
    uhd::usrp::mboard_eeprom_t eeprom;
    eeprom["serial"] = serial_number;
    tree->create<uhd::usrp::mboard_eeprom_t>(root / "eeprom").set(eeprom);
    tree->create<double>(root / "tick_rate").set_publisher([radio] {
        const board::lock held(radio->mutex);
        return radio->master_clock;
    });
    const auto& reference =
        add_choice(*tree, root / "clock_source", { "internal", "external", "gpsdo" })
            .set(radio->given.clock_source);
    tree->create<uhd::sensor_value_t>(root / "sensors/ref_locked")
        .set_publisher([radio, &reference] {
            const bool locked = radio->given.has_reference || reference.get() == "internal";
            return uhd::sensor_value_t("Ref", locked, "locked", "unlocked");
        });
    add_choice(*tree, root / "time_source", { "internal", "external", "gpsdo" });
    add_time(*tree, root / "time", radio);
    const model& made = radio->given.radio;
    uhd::usrp::subdev_spec_t all;
    for (std::size_t channel = 0; channel < made.channels(); ++channel) {
        all.emplace_back(made.slots[channel / made.channels_per_slot],
                         std::to_string(channel % made.channels_per_slot));
    }
    for (const std::string prefix : { "rx", "tx" }) {
        tree->create<uhd::usrp::subdev_spec_t>(root / (prefix + "_subdev_spec")).set(all);
        for (const std::string& slot : made.slots) {
            tree->create<int>(root / (prefix + "_codecs") / slot / "gains"); // an empty folder
            tree->create<uhd::usrp::dboard_eeprom_t>(root / "dboards" / slot / (prefix + "_eeprom"))
                .set({});
        }
        for (std::size_t channel = 0; channel < made.channels(); ++channel) {
            add_channel(*tree, root, radio, prefix == "rx", channel);
        }
    }
    return tree;
}

} // namespace gr::rydberg::virtual_x410
