# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a radio, and the way to it, can carry a setup. Only its receiver is opened."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..common.errors import RydbergError
from ..setups.files import load_setup
from .emission import Emission
from .network import SOCKET_BUFFER, is_networked, link_to, socket_limit
from .port import Port, address_of, device_arguments
from .usrp import explaining, model_of, set_up, unset_source

_BITS_PER_SAMPLE = 32
# The share of a link that samples can have, and the rate of an X410's or X440's RJ45 port, whose
# packets pass through its processor.
_USABLE_LINK, _RJ45_RATE = 0.8, 10e6
_GIGABIT = 1e9
# UHD's frames on a faster link need this.
_JUMBO_MTU = 9000


class Finding(NamedTuple):
    """The outcome of one check. A `cure` is lines for a shell."""

    name: str
    ok: bool
    found: str
    cure: tuple[str, ...] = ()


def _discovered(device: str) -> dict[str, str]:
    """Return what the radio answers to UHD's discovery, such as its image and its address."""
    with explaining(device) as uhd:
        found = uhd.find(uhd.device_addr_t(address_of(device)))
    return device_arguments(found[0].to_string()) if found else {}


def _reference(source: Any) -> Finding:
    chosen = source.get_clock_source(0)
    if chosen == "internal":
        advice = "to share a generator's, add clock_source=external to the device"
        return Finding("reference", True, f"internal; {advice}")
    if "ref_locked" not in source.get_mboard_sensor_names(0):
        return Finding("reference", True, f"{chosen}; the radio does not tell whether it is locked")
    if source.get_mboard_sensor("ref_locked", 0).to_bool():
        return Finding("reference", True, f"{chosen}, and locked")
    cure = "# Bring 10 MHz to the radio's reference input, or leave clock_source out"
    return Finding("reference", False, f"{chosen}, and not locked", (cure,))


def link_findings(address: str, model: str, rate: float, root: Path) -> Iterator[Finding]:
    """Check the computer's interface toward an address, for one channel at a sample rate."""
    link = link_to(address, root)
    if link is None or link.bits_per_second is None:
        said = f"{link.interface} does not tell its speed" if link else f"no route to '{address}'"
        cure = "# Give the radio a wired interface of its own, and name it by addr="
        yield Finding("link", False, f"not checked: {said}", (cure,))
        return
    most = _USABLE_LINK * link.bits_per_second / _BITS_PER_SAMPLE
    is_fast = link.bits_per_second > _GIGABIT
    if model.startswith("x4") and not is_fast:
        most = min(most, _RJ45_RATE)
    said = (
        f"{link.interface} has {link.bits_per_second / 1e9:g} Gbit/s, for about "
        f"{most / 1e6:.3g} MS/s; the setup needs {rate / 1e6:g}"
    )
    cure = f"# Use {'a faster port' if is_fast else 'a 10 GbE port'}, or narrow the signal"
    yield Finding("link", rate <= most, said, () if rate <= most else (cure,))
    if is_fast and (link.mtu or 0) < _JUMBO_MTU:
        cure = f"sudo ip link set {link.interface} mtu {_JUMBO_MTU}"
        yield Finding("mtu", False, f"{link.mtu}, where UHD's frames need {_JUMBO_MTU}", (cure,))
    else:
        yield Finding("mtu", True, str(link.mtu))


def socket_finding(root: Path) -> Finding:
    """Check the kernel's limits on a socket's buffers."""
    limits = dict(socket_limit(direction, root) for direction in ("receive", "transmit"))
    small = [name for name, size in limits.items() if (size or 0) < SOCKET_BUFFER]
    said = ", ".join(f"{name} is {size or 'unknown'}" for name, size in limits.items())
    cure = tuple(f"sudo sysctl -w {name}={SOCKET_BUFFER}" for name in small)
    return Finding("sockets", not small, said, cure)


def radio_findings(device: str, setup: str, send: str) -> Iterator[Finding]:
    """Yield each check. Those that need the radio are left out if it does not open."""
    root, name = Path("/"), "setup"
    try:
        emission = Emission(load_setup(setup), send)
        name = "radio"
        if is_networked(device):
            yield socket_finding(root)
        answer, source = _discovered(device), unset_source(device, (0,), {})
        with explaining(device) as uhd:
            model = model_of(source)
            kind = source.get_usrp_info(0)["mboard_id"]
            said = f"{kind}, whose software UHD {uhd.get_version_string()} accepts"
            yield Finding(name, True, said)
            yield _reference(source)
        name = "image"
        center = emission.setup.fmlo.center + emission.offset
        set_up(source, Port("receive", device, (0,), center, emission.span))
    except RydbergError as error:
        yield Finding(name, False, str(error))
        return
    rate, clock = source.get_samp_rate(), source.get_clock_rate()
    said = f"a master clock of {clock / 1e6:g} MHz, and {rate / 1e6:g} MS/s for the setup"
    yield Finding(name, True, f"{answer['fpga']}: {said}" if "fpga" in answer else said)
    if address := answer.get("addr") or answer.get("mgmt_addr"):
        yield from link_findings(address, model, rate, root)
    else:
        yield Finding("link", True, "no network, so no speed or MTU was checked")
