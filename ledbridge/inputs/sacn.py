"""The sACN input."""

from typing import Any

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.inputs.groups import Groups
from ledbridge.inputs.universes.input import UniverseInput
from ledbridge.inputs.universes.port import Member, UniversePort
from ledbridge.inputs.universes.settings import UniverseSettings
from ledbridge.protocols import sacn

REFRESH_SECONDS = 1.0


class SacnSettings(UniverseSettings):
    default_port = sacn.PORT
    valid_universes = sacn.UNIVERSES
    takes_any_unicast = True

    multicast: bool = Field(True, description="Join the groups; unicast is always taken too")

    @property
    def joins(self) -> bool:
        """A socket that is bound to one address gets no multicast."""
        return self.multicast and self.address.wildcard

    @property
    def shares_port(self) -> bool:
        return self.joins

    def warnings(self) -> list[tuple[str, str]]:
        if not self.multicast:
            return []
        asked = "multicast" in self.model_fields_set
        return self.deaf_to("multicast", asked, other_fix="set multicast: false")

    def reach(self) -> str:
        return f"multicast {super().reach()}" if self.joins else "unicast only"


class SacnPort(UniversePort):
    dialect = sacn.DIALECT

    def refused(self, member: Member, reason: str, datagram: bytes, host: str) -> None:
        if reason == "not_sacn" and datagram and len(datagram) % 3 == 0:
            member.notices.hint(
                "raw",
                f"{host} sends {len(datagram)} bytes that look like raw RGB, not sACN (Hyperion's "
                "udpraw uses this port unless told otherwise); send them to an input of type: udp, "
                "whose port is 19446",
            )
        elif sacn.is_draft(datagram):
            member.notices.hint(
                "draft",
                f"{host} sends the draft of sACN; set its version to E1.31 (release, or 2009 and "
                "later), or send Art-Net",
            )


class SacnInput(UniverseInput[SacnSettings]):
    Settings = SacnSettings
    Port = SacnPort

    def __init__(self, name: str, settings: SacnSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._groups = Groups(settings.universes, settings.interface, self.notices)
        self._refresh = self.alarm(self._refresh_groups)

    def open(self) -> None:
        super().open()
        self._refresh_groups()

    def close(self) -> None:
        self._groups.close()
        super().close()

    def details(self) -> dict[str, Any]:
        return {**super().details(), "multicast_interfaces": self._groups.interfaces}

    def _refresh_groups(self) -> None:
        if self.settings.joins:
            now = self.reactor.seconds()
            self._groups.refresh(self.sync_addresses(), self.packets > 0, now)
            self._refresh.ring_by(now + REFRESH_SECONDS)
