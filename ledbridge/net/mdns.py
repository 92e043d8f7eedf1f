"""Multicast DNS, with no Avahi. Import this only where it is needed, as zeroconf is large.

The process has one `Zeroconf`, which has a thread of its own, and whatever asks or announces gets
it from `shared`. Every function here blocks, so none is for the reactor or the renderer.
"""

import ipaddress
import threading
import time

# zeroconf offers its DNS classes here, but leaves them out of `__all__`.
from zeroconf import (  # type: ignore[attr-defined]
    DNSAddress,
    DNSOutgoing,
    DNSQuestion,
    Zeroconf,
    current_time_millis,
)
from zeroconf import Error as ZeroconfError

from ledbridge.net import interfaces

_QUESTIONS = 2
_ANSWER_SECONDS = 1.1  # A device multicasts the same answer at most once a second.
_POLL_SECONDS = 0.02
_QUERY, _INTERNET, _A, _AAAA = 0, 1, 1, 28
_WITHDRAWN_TTL = 1  # A record that was replaced stays in the cache for one more second.


class Unavailable(Exception):
    """mDNS cannot be used now. The message is the cause."""


class _Instance:
    """zeroconf does not notice cards that come and go, so they are compared at each use."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._zeroconf: Zeroconf | None = None
        self._cards: list[interfaces.Card] = []

    def current(self) -> Zeroconf:
        with self._lock:
            cards = interfaces.cards()
            if self._zeroconf and cards != self._cards:
                # A card that was made anew may have its old address, but it has left the group.
                kept = [card for card in cards if card in self._cards]
                self._zeroconf.update_interfaces(_addresses_of(kept))
                self._zeroconf.update_interfaces(_addresses_of(cards))
            self._cards = cards
            if all(card.local for card in cards):
                raise Unavailable("there is no network")
            if not self._zeroconf:
                self._zeroconf = Zeroconf(_addresses_of(cards))
            return self._zeroconf


def _addresses_of(cards: list[interfaces.Card]) -> list[str]:
    return [card.addresses[0] for card in cards]


_INSTANCE = _Instance()


def shared() -> Zeroconf:
    """The one instance, on the cards that are up now. Call it again to follow the network."""
    try:
        return _INSTANCE.current()
    except (OSError, RuntimeError, ZeroconfError) as error:
        cause = getattr(error, "strerror", None) or repr(error)
        raise Unavailable(f"the mDNS port cannot be used ({cause})") from None


def addresses(host: str) -> list[str]:
    """What a device says that its addresses are now, or nothing if it is silent.

    Older answers are left out, as the cache keeps those of a device that has moved for minutes.
    """
    zeroconf, name = shared(), f"{host.removesuffix('.')}."
    since = current_time_millis() - _ANSWER_SECONDS * 1000
    for _ in range(_QUESTIONS):
        query = DNSOutgoing(_QUERY)
        for kind in (_A, _AAAA):
            query.add_question(DNSQuestion(name, kind, _INTERNET))
        zeroconf.send(query)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if found := _heard(zeroconf, name, _A, since):
                return found + _heard(zeroconf, name, _AAAA, since)
    return _heard(zeroconf, name, _AAAA, since)


def _heard(zeroconf: Zeroconf, name: str, kind: int, since: float) -> list[str]:
    found = []
    for record in zeroconf.cache.get_all_by_details(name, kind, _INTERNET):
        is_fresh = record.created >= since and record.ttl > _WITHDRAWN_TTL
        if is_fresh and isinstance(record, DNSAddress) and len(record.address) in (4, 16):
            address = ipaddress.ip_address(record.address)
            needs_a_card = address.version == 6 and address.is_link_local
            is_no_device = address.is_loopback or address.is_multicast or address.is_unspecified
            if not (needs_a_card or is_no_device):
                found.append(str(address))
    return found
