"""A name's addresses, from the system, and for a `.local` name by mDNS too. Asking blocks."""

import os
import socket
import threading

MOST_ADDRESSES = 8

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

    def addresses(self) -> list[str]:
        """At least one, or it raises `Unresolved`. IPv4 is first: small boards have no other."""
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
        try:
            if found := mdns.addresses(self._host):
                return found
        except mdns.Unavailable as error:
            cause = str(error)
        system.join(_LAST_CHANCE_SECONDS)
        if not system.addresses:
            raise Unresolved(self._host, cause)
        return system.addresses
