"""Host names, looked up on threads of their own: a slow name server must hold up no frame."""

import ipaddress
import math
import socket
import threading
import time

from ledbridge.net.resolver import Resolver, Unresolved

FRESH_SECONDS = 30.0
RETRY_SECONDS = 3.0  # The resolver leaves out ever more of these tries while they are in vain.
DOUBT_SECONDS = 5.0  # This outlasts the doubt that one stray error causes.


class Name:
    """The last addresses that were found stay in use while the name does not resolve.

    The look-up's thread writes only `addresses` and `problem`, so there is no lock to wait for.
    """

    def __init__(self, host: str) -> None:
        self.host = host
        self.addresses: tuple[str, ...] = ()
        self.problem: str | None = None
        self._resolver = Resolver(host)
        self._chosen: str | None = None
        self._doubted_since = math.inf
        self._asked = -math.inf
        self._thread: threading.Thread | None = None
        try:
            self.addresses = (str(ipaddress.ip_address(host)),)
            self._asked = math.inf
        except ValueError:
            self.refresh(doubted=False)

    @property
    def address(self) -> str | None:
        """The one to use. It stays the same while the name has it and it is not doubted."""
        addresses = self.addresses
        return self._chosen if self._chosen in addresses else next(iter(addresses), None)

    def refresh(self, doubted: bool) -> None:
        """Ask again if it is time, which is sooner when the address does not answer."""
        now = time.monotonic()
        self._choose(doubted, now)
        due = self._asked + (RETRY_SECONDS if doubted or self.problem else FRESH_SECONDS)
        if now >= due and not (self._thread and self._thread.is_alive()):
            self._asked = now
            self._thread = threading.Thread(
                target=self._look_up, args=[doubted], name="name", daemon=True
            )
            self._thread.start()

    def wait(self, seconds: float) -> None:
        if self._thread:
            self._thread.join(seconds)

    def _choose(self, doubted: bool, now: float) -> None:
        addresses = self.addresses
        if self._chosen not in addresses:
            self._chosen = next(iter(addresses), None)
            self._doubted_since = math.inf
        if not doubted or self._chosen is None:
            self._doubted_since = math.inf
        elif now >= self._doubted_since + DOUBT_SECONDS:
            following = (addresses.index(self._chosen) + 1) % len(addresses)
            self._chosen = addresses[following]
            self._doubted_since = math.inf
        else:
            self._doubted_since = min(self._doubted_since, now)

    def _look_up(self, doubted: bool) -> None:
        try:
            found = self._resolver.addresses(doubted)
        except Unresolved as error:
            self.problem = f"{error}."
        else:
            # A name server may shuffle its answer, and each address must still get its turn.
            if set(found) != set(self.addresses):
                self.addresses = tuple(found)
            self.problem = None


def is_this_machine(host: str) -> bool:
    """Whether what is sent there comes back here. No name server is asked."""
    own = socket.gethostname().lower()
    if host in ("localhost", own, f"{own}.local"):
        return True
    try:
        family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))  # Binding also works for a broadcast address of this machine.
    except (OSError, ValueError):
        return False
    return True
