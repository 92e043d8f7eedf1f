"""An input made of universes: a receiver, a place on a port, and what the status shows of it."""

import math
from typing import Any, ClassVar, TypeVar

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.base import SENDERS_LISTED, Input, SenderInfo
from ledbridge.inputs.groups import REFRESH_SECONDS, Groups
from ledbridge.inputs.network import Gate
from ledbridge.inputs.universes.port import UniversePort
from ledbridge.inputs.universes.settings import UniverseSettings
from ledbridge.protocols.universes.receiver import Receiver

_LAYOUT_CHECK_SECONDS = 1.0
_RGB_CHANNELS = 510  # Whole RGB pixels fill this many of a universe's 512 channels.

SettingsT = TypeVar("SettingsT", bound=UniverseSettings)


class UniverseInput(Input[SettingsT]):
    Port: ClassVar[type[UniversePort]]

    def __init__(self, name: str, settings: SettingsT, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.gate = Gate(self, settings.allow)
        self.admits = self.gate.admits
        self.hint = self.notices.hint
        self.port: UniversePort | None = None
        htp = settings.merge == "htp"
        self.receiver = Receiver(
            self,
            self.Port.dialect,
            settings.spans(),
            htp,
            settings.timeout,
            settings.dimmer_channel,
        )
        self._layout_checked = -math.inf
        self.groups = Groups(settings.multicast_groups, settings.interface, self.notices)
        self._groups_check = self.alarm(self._refresh_groups)
        self._joins = bool(settings.multicast_groups)

    def open(self) -> None:
        self.port = self.Port.join(self, self.reactor)
        self._refresh_groups()

    def close(self) -> None:
        self.groups.close()
        if self.port:
            self.port.leave(self)
        self.port = None

    def tick(self, now: float) -> float:
        receiver = self.receiver
        deadline = receiver.tick(now)
        if self.packets != receiver.packets:
            self.packets = receiver.packets
            self.last_heard = receiver.heard if receiver.heard > -math.inf else None
            if now >= self._layout_checked + _LAYOUT_CHECK_SECONDS:
                self._check_layout(now)
        return deadline

    def _check_layout(self, now: float) -> None:
        self._layout_checked = now
        if self.settings.width != _RGB_CHANNELS:
            return
        for number, universe in zip(self.settings.universes, self.receiver.universes, strict=True):
            dimmer = self.settings.dimmer_channel if number == self.settings.universes[0] else None
            tails = (
                enumerate((source.staged or b"")[_RGB_CHANNELS:], _RGB_CHANNELS + 1)
                for source in universe.sources
            )
            if any(level and channel != dimmer for tail in tails for channel, level in tail):
                self.notices.hint(
                    "layout",
                    f"universe {number} has levels in channels 511-512, which this input skips; "
                    "if the sender fills all 512, as Hyperion does, set channels_per_universe: 512",
                )
                return

    def _refresh_groups(self) -> None:
        if self._joins and self.port:
            now = self.reactor.seconds()
            heard = self.packets > 0 or "not_allowed" in self.drops
            self.groups.refresh(self.sync_groups(), heard or self.port.has_company, now)
            self._groups_check.ring_by(now + REFRESH_SECONDS)

    def sync_groups(self) -> list[str]:
        """The groups on which its senders' sync packets come."""
        return []

    def senders(self) -> list[SenderInfo]:
        listed = []
        for sender in self.receiver.senders.values():
            sources = [each for each in sender.sources.values() if each.staged is not None]
            if sources:
                heard = max(s.heard for s in sources)
                priority = max(s.priority for s in sources)
                listed.append(SenderInfo(sender.host, heard, sources[0].header.name, priority))
        return sorted(listed, key=lambda info: -(info.priority or 0))[:SENDERS_LISTED]

    def details(self) -> dict[str, Any]:
        receiver = self.receiver
        return {
            "universes": len(receiver.universes),
            "universes_live": sum(1 for each in receiver.universes if each.sources),
            "synchronised": any(sender.synced_until for sender in receiver.senders.values()),
            "unrouted_universes": self.port.unrouted() if self.port else [],
        }
