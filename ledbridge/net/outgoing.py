"""Opening a socket to send UDP from."""

import contextlib
import errno
import socket
import struct
import sys

from ledbridge.ground.text import printable
from ledbridge.ground.values import family_of
from ledbridge.net import interfaces

MULTICAST_HOPS = 8

_IP_RECVERR = 11
_IPV6_RECVERR = 25
# On Linux, a socket that is bound to a group sends from the machine's own address, and receives
# only what goes to that group. Nothing is sent to this one, so no listener loses a packet to it.
_UNUSED_GROUP = "239.255.255.1"
_ANY_SACN_GROUP = "239.255.0.1"


def open_socket(
    address: str | None, port: int, interface: str | None, from_port: int | None
) -> socket.socket:
    """A socket that is connected to `address`, or for multicast if that is None. Raises OSError."""
    family = family_of(address or "")
    with contextlib.ExitStack() as undo:
        out = undo.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        out.setblocking(False)
        out.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        if not (from_port and address and _bind_for_sending(out, address, from_port)):
            out.bind(("", 0))
        if family == socket.AF_INET:
            out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, MULTICAST_HOPS)
        card = None
        if interface:
            card = _card_named(interface)
        elif address is None:
            card = _only_card(port)
        if card:
            request = struct.pack("8xi0l", card.number)
            out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, request)
        if sys.platform == "linux":  # Without these, a device that is off would go unnoticed.
            out.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
            if family == socket.AF_INET6:
                out.setsockopt(socket.IPPROTO_IPV6, _IPV6_RECVERR, 1)
        if address:
            out.connect((address, port))
        undo.pop_all()
    return out


def shares_its_port(out: socket.socket) -> bool:
    """Whether it sends from a port that others may listen on. If so, it is told of no errors."""
    return bool(out.getsockname()[0] == _UNUSED_GROUP)


def _bind_for_sending(out: socket.socket, address: str, port: int) -> bool:
    """Try to send from `port` without taking its packets. Returns whether the socket is bound.

    A receiver on this machine needs the port for itself, and does not care where we send from.
    """
    local = address.startswith("127.") or any(each.named(address) for each in interfaces.cards())
    if local or out.family != socket.AF_INET or sys.platform != "linux":
        return False
    out.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        out.bind((_UNUSED_GROUP, port))
    except OSError:  # Another program keeps the port to itself.
        out.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
        return False
    return True


def _card_named(interface: str) -> interfaces.Card:
    cards = interfaces.cards()
    if problem := interfaces.absence(interface, cards):
        raise OSError(errno.ENODEV, problem)
    return next(card for card in cards if card.named(interface))


def _only_card(port: int) -> interfaces.Card | None:
    """The card to multicast from, or None if the routing table chooses one.

    A show's own network has no gateway, and so no route for multicast.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        if not probe.connect_ex((_ANY_SACN_GROUP, port)):
            return None
    cards = [each for each in interfaces.cards() if not each.local]
    real = [each for each in cards if not each.for_containers] or cards
    if len(real) > 1:
        names = printable(" or ".join(each.name for each in real))
        raise OSError(
            errno.ENODEV, f"no gateway says which network to use. Set interface to {names}"
        )
    return real[0] if real else None
