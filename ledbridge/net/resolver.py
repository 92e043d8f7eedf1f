"""A name's addresses, from the system, and for a `.local` name by mDNS too. Asking blocks.

Questions that bring nothing new come ever more seldom (RFC 6762, 5.2), and the last outcome stands
in between. A change of the network, or a board that announces itself, ends the pause.
"""

import os
import socket
import threading
import time

from ledbridge.net import interfaces

MOST_ADDRESSES = 8
FIRST_PAUSE_SECONDS = 2.0
LONGEST_PAUSE_SECONDS = 30.0

# The hosts file, Avahi or a router answers within this time, and then nothing is multicast.
_HEAD_START_SECONDS = 0.2
_LAST_CHANCE_SECONDS = 2.0
_DOCKER_MARK = "/.dockerenv"


class Unresolved(OSError):
    """The message holds the cause and the fix."""

    def __init__(self, host: str, cause: str) -> None:
        fix = "Check its spelling and that the device is on, or give host its address"
        if is_local(host):
            fix += "; a .local name does not cross a router, nor Docker's own networks"
        elif os.path.exists(_DOCKER_MARK):
            fix += (
                "; if the network came up after this container, restart it, as Docker gives it "
                "the name servers only at its start"
            )
        self.cause = cause
        super().__init__(f"the name {host} does not resolve: {cause}. {fix}")


def is_local(host: str) -> bool:
    return host.lower().removesuffix(".").endswith(".local")


class _SystemLookUp(threading.Thread):
    def __init__(self, host: str) -> None:
        super().__init__(name="name", daemon=True)
        self._host = host
        self.addresses: list[str] = []
        self.cause = "it has no address"

    def run(self) -> None:
        try:
            found = socket.getaddrinfo(self._host, None, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            self.cause = str(getattr(error, "strerror", None) or error)
        else:
            self.addresses = [str(each[4][0]) for each in found]


class Resolver:
    """For one name, and one thread at a time."""

    def __init__(self, host: str) -> None:
        self._host = host
        self._pending: _SystemLookUp | None = None
        self._found: list[str] = []
        self._failure: str | None = None  # This is the cause, if the last look-up failed.
        self._pause = 0.0
        self._began_at = self._ended_at = 0.0
        self._cards: list[interfaces.Card] = []
        self._used_mdns = False

    def addresses(self, doubted: bool = False) -> list[str]:
        """At least one, or it raises `Unresolved`. `doubted` says that the last do not answer."""
        cards = [card for card in interfaces.cards() if not card.for_containers]
        if cards != self._cards or not (doubted or self._failure):
            self._pause = 0.0
        self._cards = cards
        if time.monotonic() >= self._began_at + self._pause or self._has_news():
            self._ask(doubted)
        if self._failure:
            raise Unresolved(self._host, self._failure)
        return self._found

    def _has_news(self) -> bool:
        if self._pending and self._pending.addresses:
            return True
        if not self._used_mdns:
            return False
        from ledbridge.net import mdns

        return not set(mdns.overheard(self._host, self._ended_at)) <= set(self._found)

    def _ask(self, doubted: bool) -> None:
        before = set(self._found)
        self._began_at = time.monotonic()
        self._used_mdns = False
        try:
            self._found = self._look_up()
            self._failure = None
        except Unresolved as error:
            self._found = []
            self._failure = error.cause
        self._ended_at = time.monotonic()
        if self._failure or (doubted and set(self._found) == before):
            self._pause = min(max(2 * self._pause, FIRST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS)
        else:
            self._pause = 0.0

    def _look_up(self) -> list[str]:
        """IPv4 is first: small boards have no other."""
        system = self._pending
        if system is None:
            system = self._pending = _SystemLookUp(self._host)
            system.start()
        try:
            found = self._by_either(system) if is_local(self._host) else self._by_system(system)
        finally:
            # A look-up that hangs is kept for the next time, so that threads do not pile up.
            if not system.is_alive():
                self._pending = None
        return sorted(dict.fromkeys(found), key=lambda each: ":" in each)[:MOST_ADDRESSES]

    def _by_system(self, system: _SystemLookUp) -> list[str]:
        system.join()
        if not system.addresses:
            raise Unresolved(self._host, system.cause)
        return system.addresses

    def _by_either(self, system: _SystemLookUp) -> list[str]:
        system.join(_HEAD_START_SECONDS)
        if system.addresses:
            return system.addresses
        from ledbridge.net import mdns

        cause = "no device answers to it"
        self._used_mdns = True
        try:
            # One lost packet must not make a board count as missing.
            if found := mdns.addresses(self._host, questions=1 if self._failure else 2):
                return found
        except mdns.Unavailable as error:
            cause = str(error)
        system.join(_LAST_CHANCE_SECONDS)
        if not system.addresses:
            raise Unresolved(self._host, cause)
        return system.addresses
