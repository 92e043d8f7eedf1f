"""The network cards of this machine that are up with an IPv4 address."""

import array
import contextlib
import fcntl
import functools
import ipaddress
import os
import re
import socket
import struct
from pathlib import Path
from typing import NamedTuple

from ledbridge.ground.text import printable

_SIOCGIFCONF = 0x8912
_SIOCGIFFLAGS = 0x8913
_SIOCGIFHWADDR = 0x8927
# Docker names a network's bridge by its id. A bridge such as br-lan is the machine's real network.
_CONTAINER_CARD = re.compile(
    r"br-[0-9a-f]{12}$|docker|veth|virbr|podman|cni|hassio|lxcbr|lxdbr|incusbr|flannel"
)
# Remotes know the bridge by an id that comes from the hardware address, so this must not change.
_BORROWED_HARDWARE = "docker", "br-", "veth", "virbr", "podman", "cni"
_USB_CARDS = "enx", "wlx"
_UP_AND_RUNNING = 0x41
_POINT_TO_POINT = 0x10
_MULTICAST = 0x1000
_IPV6_ADDRESSES = Path("/proc/self/net/if_inet6")
_NAME_BYTES = 16
_LOCALLY_ADMINISTERED = 0x02
# These are the places of an IPv4 address and of a hardware address in an ifreq.
_IPV4_FIELD = slice(20, 24)
_HARDWARE_FIELD = slice(18, 24)
# An ifreq holds a name and then a union, whose largest member has this layout.
_REQUEST_BYTES = _NAME_BYTES + struct.calcsize("LLHBBB0L")
_MOST_ADDRESSES = 1024


class Card(NamedTuple):
    number: int
    name: str
    addresses: tuple[str, ...]
    multicasts: bool = True  # A VPN's tunnel does not.

    def named(self, word: str) -> bool:
        return word == self.name or word in self.addresses

    @property
    def local(self) -> bool:
        return self.name == "lo"

    @property
    def for_containers(self) -> bool:
        return bool(_CONTAINER_CARD.match(self.name))

    def has(self, host: str) -> bool:
        """Whether this IPv4 or IPv6 address is one of the card's."""
        if ":" not in host:
            return host in self.addresses
        wanted = ipaddress.IPv6Address(host).packed.hex(), self.number
        try:
            rows = [line.split() for line in _IPV6_ADDRESSES.read_bytes().splitlines()]
        except OSError:
            return False
        return any((row[0].decode(), int(row[1], 16)) == wanted for row in rows)


def cards() -> list[Card]:
    found = []
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for name, addresses in _addresses(probe).items():
            with contextlib.suppress(OSError):  # The card may just have gone.
                reply = fcntl.ioctl(probe, _SIOCGIFFLAGS, name.ljust(_REQUEST_BYTES, b"\0"))
                (flags,) = struct.unpack_from("H", reply, _NAME_BYTES)
                if flags & _UP_AND_RUNNING == _UP_AND_RUNNING:
                    text = name.decode(errors="surrogateescape")
                    number = socket.if_nametoindex(text)
                    multicasts = flags & (_MULTICAST | _POINT_TO_POINT) == _MULTICAST
                    found.append(Card(number, text, tuple(addresses), multicasts))
    return found


def with_neighbours(present: list[Card]) -> list[Card]:
    """The cards on which other machines hear what this one multicasts."""
    return [card for card in present if card.multicasts and not (card.local or card.for_containers)]


def _addresses(probe: socket.socket) -> dict[bytes, list[str]]:
    room = array.array("B", bytes(_MOST_ADDRESSES * _REQUEST_BYTES))
    request = struct.pack("iP", len(room), room.buffer_info()[0])
    (size,) = struct.unpack_from("i", fcntl.ioctl(probe, _SIOCGIFCONF, request))
    found: dict[bytes, list[str]] = {}
    for start in range(0, size, _REQUEST_BYTES):
        entry = room[start : start + _REQUEST_BYTES].tobytes()
        # An alias such as eth0:1 is an address of eth0.
        name = entry[:_NAME_BYTES].partition(b"\0")[0].partition(b":")[0]
        found.setdefault(name, []).append(socket.inet_ntoa(entry[_IPV4_FIELD]))
    return found


@functools.cache
def hardware_address() -> str:
    """A MAC address that tells this machine from others of its name, even with its cable out."""
    found = []
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):
                request = os.fsencode(name).ljust(_REQUEST_BYTES, b"\0")
                address = fcntl.ioctl(probe, _SIOCGIFHWADDR, request)[_HARDWARE_FIELD]
                if any(address) and not name.startswith(_BORROWED_HARDWARE):
                    # An address that software made up may be new at each boot.
                    made_up = address[0] & _LOCALLY_ADMINISTERED
                    plugged_in = name.startswith(_USB_CARDS)
                    found.append((plugged_in, made_up, name, address.hex()))
    return min(found)[-1] if found else ""


def absence(wanted: str, present: list[Card]) -> str | None:
    """What to say if no card has this name or address."""
    if any(card.named(wanted) for card in present):
        return None
    names = ", ".join(card.name for card in present) or "none"
    return printable(f"interface {wanted} is not up with an IPv4 address (those that are: {names})")
