"""One service, as mDNS tells of it."""

from typing import NamedTuple

from ledbridge.ground.values import Address
from ledbridge.net import interfaces


class Announcement(NamedTuple):
    kind: str  # An example is _http._tcp.
    name: str
    address: Address  # This is where the service listens.
    properties: tuple[tuple[str, str], ...]


def hosts_on(card: interfaces.Card, listening: Address) -> tuple[str, ...]:
    """The addresses to give on a card, which are only its own (RFC 6762, 6.2)."""
    if listening.wildcard:
        return card.addresses
    return (listening.host,) if card.has(listening.host) else ()
