"""Keeps services announced by mDNS as the network changes, from a thread of its own."""

import math
import threading

from ledbridge.ground.notices import Notices
from ledbridge.ground.text import printable
from ledbridge.net import interfaces
from ledbridge.net.announcement import Announcement

_LOOK_SECONDS = 3.0  # The network cards are looked at this often.

# The goodbyes of an announcer that a reload has stopped must not undo the first words of the next.
_ONE_AT_A_TIME = threading.Lock()


class Announcer:
    """Until there is something to announce, it has no thread, and zeroconf is not imported."""

    def __init__(self, notices: Notices) -> None:
        self.announced: list[str] = []  # These are the full names that are out at present.
        self._notices = notices
        self._wanted: list[Announcement] = []
        self._changed = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def announce(self, wanted: list[Announcement]) -> None:
        """Announce these services, and withdraw any others."""
        self._wanted = wanted
        self._changed.set()
        if wanted and not self._thread:
            self._thread = threading.Thread(target=self._run, name="mdns", daemon=True)
            self._thread.start()

    def stop(self) -> threading.Thread | None:
        """The thread ends once everything is withdrawn."""
        self._stopping.set()
        self._changed.set()
        return self._thread

    def _run(self) -> None:
        from ledbridge.net.mdns_services import Announced

        services = Announced(self._stopping)
        with _ONE_AT_A_TIME:
            while not self._stopping.is_set():
                self._changed.clear()
                cards = interfaces.with_neighbours(interfaces.cards())
                troubles = services.announce(self._wanted, cards)
                if not self._stopping.is_set():
                    self._report(services.names(), troubles)
                    self._changed.wait(_LOOK_SECONDS)
            self.announced = []
            services.withdraw()

    def _report(self, names: list[str], troubles: list[str]) -> None:
        self.announced = names
        if troubles:
            extent = "announced only in part" if names else "not announced"
            causes = printable(", and ".join(dict.fromkeys(troubles)))
            text = f"it is {extent}, as {causes}; type its address into the client"
            self._notices.hint("announce", text, math.inf)
        else:
            self._notices.clear("announce", "it is announced by mDNS" if names else None)
