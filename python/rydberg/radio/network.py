# SPDX-License-Identifier: GPL-3.0-or-later
"""What Linux tells of the way to a radio on the network. Nothing is sent to find out."""

import ipaddress
import sys
from dataclasses import dataclass
from pathlib import Path

from ..common.errors import warn
from .port import VIRTUAL, device_arguments

# What UHD asks of each socket of a 10 Gbit/s link, in bytes: 20 ms of it.
SOCKET_BUFFER = 25_000_000
_ROOT = Path("/")


@dataclass(frozen=True)
class Link:
    """The computer's interface toward an address. What its driver does not tell is None."""

    interface: str
    bits_per_second: float | None
    mtu: int | None


def _number(path: Path) -> int | None:
    try:
        value = int(path.read_text())
    except (OSError, ValueError):
        return None
    return value if value > 0 else None


def is_networked(device: str) -> bool:
    """Tell whether a radio's samples cross a network."""
    return device_arguments(device)["type"] not in (VIRTUAL, "b100", "b200", "usrp1")


def link_to(address: str, root: Path = _ROOT) -> Link | None:
    """Return the link that the routing table chooses for an IPv4 address, if there is one."""
    try:
        # The table is in the computer's own byte order.
        wanted = int.from_bytes(ipaddress.IPv4Address(address).packed, sys.byteorder)
        rows = [line.split() for line in (root / "proc/net/route").read_text().splitlines()[1:]]
    except (OSError, ValueError):
        return None
    routes = [
        (-int(mask, 16).bit_count(), int(metric), name)
        for name, network, _, _, _, _, metric, mask, *_ in rows
        if wanted & int(mask, 16) == int(network, 16)
    ]
    if not routes:
        return None
    name = min(routes)[-1]
    megabits, mtu = (_number(root / "sys/class/net" / name / fact) for fact in ("speed", "mtu"))
    return Link(name, megabits and 1e6 * megabits, mtu)


def socket_limit(direction: str, root: Path = _ROOT) -> tuple[str, int | None]:
    """Return the name of the kernel's limit on a socket's buffer, and that limit in bytes."""
    name = "rmem_max" if direction == "receive" else "wmem_max"
    return f"net.core.{name}", _number(root / "proc/sys/net/core" / name)


def warn_of_socket_buffers(direction: str, root: Path = _ROOT) -> None:
    """Warn if the kernel will not give UHD the buffer that a network link needs."""
    name, size = socket_limit(direction, root)
    if size and size < SOCKET_BUFFER:
        warn(
            f"socket buffers are limited to {size} bytes, which loses samples; as root, run: "
            f"sysctl -w {name}={SOCKET_BUFFER}"
        )
