"""The multicast groups of one input, and what to tell the user when they bring nothing."""

import math
from collections.abc import Callable, Sequence

from ledbridge.ground.notices import Notices
from ledbridge.net import multicast
from ledbridge.net.interfaces import Card, absence, cards

REFRESH_SECONDS = 1.0
SYNC_GROUPS = 16
SILENCE_SECONDS = 10.0


class Groups:
    def __init__(
        self,
        groups: Sequence[str],
        interface: str | None,
        notices: Notices,
        present: Callable[[], list[Card]] = cards,
    ) -> None:
        self._groups = groups
        self._interface = interface
        self._notices = notices
        self._present = present
        self._data = multicast.Memberships(interface)
        self._sync = multicast.Memberships(interface)
        self._silent_since = math.inf

    @property
    def interfaces(self) -> list[str]:
        return [interface.name for interface in self._data.joined]

    def refresh(self, sync_groups: Sequence[str], explained: bool, now: float) -> None:
        """Follow the interfaces that are there now, and the groups that data names for its sync.

        `explained` says that packets have come, or that another hint says why they may not.
        """
        try:
            present = self._present()
            self._data.update(self._groups, present)
            self._sync.update(sync_groups[:SYNC_GROUPS], present)
        except OSError as error:
            self._notices.fault(
                "join",
                f"cannot join its multicast groups: {error.strerror}. Raise the limit on open "
                "files, or send unicast; for sACN, name one interface or set multicast: false. "
                "Retrying.",
            )
            return
        if self._has_network():
            self._notices.clear("join", f"joined its groups on {', '.join(self.interfaces)}")
            self._silent_since = min(self._silent_since, now)
        else:
            self._silent_since = math.inf
            self._notices.fault("join", self._no_network(present))
        if explained:
            self._notices.clear("silence")
            self._silent_since = math.inf
        elif now >= self._silent_since + SILENCE_SECONDS:
            self._notices.hint(
                "silence",
                f"joined its multicast groups on {', '.join(self.interfaces)}, but has heard "
                "nothing. Check the sender's universes or address, and its network interface; in "
                "Docker, use network_mode: host; if a switch or Wi-Fi blocks multicast, send "
                "unicast.",
            )

    def _has_network(self) -> bool:
        """Whether the groups are joined anywhere. Loopback counts only if it was asked for."""
        if self._interface:
            return bool(self._data.joined)
        return any(not card.local for card in self._data.joined)

    def _no_network(self, present: list[Card]) -> str:
        if not self._interface:
            return "there is no network yet; multicast is joined as soon as one appears"
        return f"{absence(self._interface, present)}; multicast is joined as soon as it is"

    def close(self) -> None:
        self._data.close()
        self._sync.close()
