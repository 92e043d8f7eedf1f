"""Host names, looked up on threads of their own: a slow name server must hold up no frame."""

import ipaddress
import math
import socket
import threading
import time

FRESH_SECONDS = 30.0
RETRY_SECONDS = 3.0


class Name:
    """The last address that was found stays in use while the name does not resolve."""

    def __init__(self, host: str) -> None:
        self.host = host
        self.address: str | None = None
        self.problem: str | None = None
        self._asked = -math.inf
        self._thread: threading.Thread | None = None
        try:
            self.address, self._asked = str(ipaddress.ip_address(host)), math.inf
        except ValueError:
            self.refresh(doubted=True)

    def refresh(self, doubted: bool) -> None:
        """Ask again if it is time, which is sooner when the address does not answer."""
        now = time.monotonic()
        due = self._asked + (RETRY_SECONDS if doubted or self.problem else FRESH_SECONDS)
        if now >= due and not (self._thread and self._thread.is_alive()):
            self._asked = now
            self._thread = threading.Thread(target=self._look_up, name="name", daemon=True)
            self._thread.start()

    def wait(self, seconds: float) -> None:
        if self._thread:
            self._thread.join(seconds)

    def _look_up(self) -> None:
        try:
            found = socket.getaddrinfo(self.host, None, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            fix = "Check its spelling and that the device is on, or give host its address"
            if self.host.endswith(".local"):
                fix += "; a .local name needs Avahi, and does not work in Docker"
            cause = getattr(error, "strerror", error)
            self.problem = f"the name {self.host} does not resolve: {cause}. {fix}."
        else:  # small boards listen on IPv4 alone
            self.address = str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])
            self.problem = None


def is_this_machine(host: str) -> bool:
    """Whether what is sent there comes back here. No name server is asked."""
    if host in ("localhost", own := socket.gethostname().lower(), f"{own}.local"):
        return True
    try:
        family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))  # which also works for a broadcast address of this machine
    except (OSError, ValueError):
        return False
    return True
