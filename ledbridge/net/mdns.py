"""Asking by multicast DNS, with no Avahi. Import this only where needed, as zeroconf is large.

Whatever asks gets its `Zeroconf` from `shared`. Every function here blocks, so none is for the
reactor or the renderer.
"""

import contextlib
import ipaddress
import threading
import time

# zeroconf offers its DNS classes here, but leaves them out of `__all__`.
from zeroconf import (  # type: ignore[attr-defined]
    DNSAddress,
    DNSOutgoing,
    DNSQuestion,
    Zeroconf,
)
from zeroconf import Error as ZeroconfError

from ledbridge.net import interfaces
from ledbridge.net.mdns_sockets import GroupZeroconf, open_socket
from ledbridge.net.mdns_sockets import Unavailable as Unavailable

_ANSWER_SECONDS = 1.1  # A device multicasts the same answer at most once a second.
_POLL_SECONDS = 0.02
_QUERY = 0
_INTERNET = 1
_A = 1
_AAAA = 28
_WITHDRAWN_TTL = 1  # A record that was replaced stays in the cache for one more second.


class _Instance:
    """zeroconf does not notice cards that come and go, so they are compared at each use."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._zeroconf: Zeroconf | None = None
        self._numbers: set[int] = set()  # These are the cards that it has sockets on.

    def current(self) -> Zeroconf:
        with self._lock:
            cards = interfaces.with_neighbours(interfaces.cards())
            if self._zeroconf and {card.number for card in cards} == self._numbers:
                return self._zeroconf
            sockets = {}
            cause = "there is no network"
            for card in cards:
                try:
                    sockets[card.number] = open_socket(card)
                except Unavailable as error:
                    cause = str(error)
            if self._zeroconf and sockets.keys() == self._numbers:
                # One card still fails, which must not disturb the look-ups on the others.
                for spare in sockets.values():
                    spare.close()
                return self._zeroconf
            self._close()
            if not sockets:
                raise Unavailable(cause)
            self._zeroconf = GroupZeroconf(list(sockets.values()))
            self._numbers = set(sockets)
            return self._zeroconf

    def send(self, query: DNSOutgoing) -> Zeroconf:
        """It returns the instance whose cache will get the answers."""
        with self._lock:
            zeroconf = self.current()
            zeroconf.send(query)
            return zeroconf

    def _close(self) -> None:
        if self._zeroconf:
            with contextlib.suppress(ZeroconfError):  # A starved thread may not answer in time.
                self._zeroconf.close()
        self._zeroconf = None


_INSTANCE = _Instance()


def shared() -> Zeroconf:
    """An instance on the cards that are up now. A later call closes it if they have changed."""
    return _INSTANCE.current()


def addresses(host: str, questions: int) -> list[str]:
    """What a device says that its addresses are now, or nothing if it is silent.

    Older answers are left out, as the cache keeps those of a device that has moved for minutes.
    """
    name = _full_name(host)
    since = time.monotonic() - _ANSWER_SECONDS
    for _ in range(questions):
        query = DNSOutgoing(_QUERY)
        for kind in (_A, _AAAA):
            query.add_question(DNSQuestion(name, kind, _INTERNET))
        zeroconf = _INSTANCE.send(query)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if found := _heard(zeroconf, name, _A, since):
                return found + _heard(zeroconf, name, _AAAA, since)
    return _heard(zeroconf, name, _AAAA, since)


def overheard(host: str, since: float) -> list[str]:
    """The IPv4 addresses that a device has told of since a reading of time.monotonic().

    Nothing is sent. A board announces its name as it starts (RFC 6762, 8.3).
    """
    try:
        return _heard(shared(), _full_name(host), _A, since)
    except Unavailable:
        return []


def _full_name(host: str) -> str:
    return f"{host.removesuffix('.')}."


def _heard(zeroconf: Zeroconf, name: str, kind: int, since: float) -> list[str]:
    found = []
    for record in zeroconf.cache.get_all_by_details(name, kind, _INTERNET):
        is_fresh = record.created >= since * 1000 and record.ttl > _WITHDRAWN_TTL
        if is_fresh and isinstance(record, DNSAddress) and len(record.address) in (4, 16):
            address = ipaddress.ip_address(record.address)
            needs_a_card = address.version == 6 and address.is_link_local
            is_no_device = address.is_loopback or address.is_multicast or address.is_unspecified
            if not (needs_a_card or is_no_device):
                found.append(str(address))
    return found
