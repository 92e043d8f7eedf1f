"""The sACN input."""

from typing import Any

from pydantic import Field

from ledbridge.inputs.universes.input import UniverseInput
from ledbridge.inputs.universes.port import Member, UniversePort
from ledbridge.inputs.universes.settings import UniverseSettings
from ledbridge.protocols import artnet, sacn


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

    @property
    def multicast_groups(self) -> list[str]:
        return list(map(sacn.group_of, self.universes)) if self.joins else super().multicast_groups

    def warnings(self) -> list[tuple[str, str]]:
        if not self.multicast:
            return []
        asked = "multicast" in self.model_fields_set
        return self.deaf_to("multicast", asked, other_fix="set multicast: false")

    def reach(self) -> str:
        if self.joins:
            return f"multicast {super().reach()}"
        return super().reach() if self.multicast_groups else "unicast only"


class SacnPort(UniversePort):
    dialect = sacn.DIALECT

    def refused(self, member: Member, reason: str, datagram: bytes, host: str) -> None:
        if reason == "bad_universe" and (universe := self.dialect.universe_of(datagram)) >= 0:
            first = member.settings.universes[0]
            member.notices.hint(
                "universe",
                f"{host} sends universe {universe}, but sACN counts from 1 to "
                f"{sacn.UNIVERSES[-1]}; set the sender's first universe to {first}",
            )
        elif datagram.startswith(artnet.ID):
            member.notices.hint(
                "artnet",
                f"{host} sends Art-Net here; send it to an input of type: artnet, whose port is "
                f"{artnet.PORT}",
            )
        elif reason == "not_sacn" and datagram and len(datagram) % 3 == 0:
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

    def details(self) -> dict[str, Any]:
        return {**super().details(), "multicast_interfaces": self.groups.interfaces}

    def sync_groups(self) -> list[str]:
        if not self.settings.joins:
            return []
        named = {source.header.sync for each in self.receiver.universes for source in each.sources}
        return [sacn.group_of(address) for address in sorted(named - {0})]
