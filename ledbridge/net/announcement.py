"""One service, as mDNS tells of it."""

from typing import NamedTuple

from ledbridge.ground.values import Address
from ledbridge.net import interfaces


class Announcement(NamedTuple):
    kind: str  # An example is _http._tcp.
    name: str
    address: Address  # This is where the service listens.
    properties: tuple[tuple[str, str], ...]

    def hosts(self, cards: list[interfaces.Card]) -> tuple[str, ...]:
        """Everyone is given every address, so only those that a neighbour can reach are listed."""
        if not self.address.wildcard:
            return (self.address.host,)
        return tuple(interfaces.neighbours_reach(cards))
