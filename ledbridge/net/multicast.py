"""Keeps multicast groups joined, on interfaces that come and go.

Linux allows 20 memberships a socket, but hands a joined group's packets to every socket that is
bound to their port, on the group or the wildcard address. So the memberships live on spare, unbound
sockets, and the one listening socket gets each packet once.
"""

import ipaddress
import socket
import struct
from collections.abc import Iterable

from ledbridge.ground.values import family_of
from ledbridge.net.interfaces import Card

_PER_SOCKET = 20


def is_group(host: str) -> bool:
    return ipaddress.ip_address(host).is_multicast


class Memberships:
    """A set of groups of one IP version, joined on one interface (by name or address) or on all."""

    def __init__(self, interface: str | None) -> None:
        self._wanted = interface
        self._groups: list[str] = []
        self._joined: dict[Card, list[socket.socket]] = {}

    @property
    def joined(self) -> list[Card]:
        return list(self._joined)

    def update(self, groups: Iterable[str], present: Iterable[Card]) -> None:
        """After an OSError, calling again retries what is missing."""
        chosen = [each for each in present if not self._wanted or each.named(self._wanted)]
        groups = sorted(groups)
        outdated = [each for each in self._joined if each not in chosen or groups != self._groups]
        # They are closed last, so that a group that stays is never left in between.
        old = [holder for each in outdated for holder in self._joined.pop(each)]
        self._groups = groups
        try:
            for each in chosen:
                if each not in self._joined:
                    self._joined[each] = _join(groups, each)
        finally:
            _close(old)

    def close(self) -> None:
        self.update((), ())


def _join(groups: list[str], interface: Card) -> list[socket.socket]:
    holders: list[socket.socket] = []
    try:
        for index, group in enumerate(groups):
            if index % _PER_SOCKET == 0:
                holders.append(socket.socket(family_of(group), socket.SOCK_DGRAM))
            _add(holders[-1], group, interface)
    except OSError:
        _close(holders)
        raise
    return holders


def group_on_card(group: str, interface: Card) -> bytes:
    """An IPv4 group's ip_mreqn. It is padded to whole longs, or qemu-user loses the card."""
    return struct.pack("4s4xi0l", socket.inet_aton(group), interface.number)


def _add(holder: socket.socket, group: str, interface: Card) -> None:
    if holder.family == socket.AF_INET6:
        request = struct.pack("16sI", ipaddress.ip_address(group).packed, interface.number)
        holder.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
    else:
        request = group_on_card(group, interface)
        holder.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)


def _close(holders: list[socket.socket]) -> None:
    for holder in holders:
        holder.close()
