"""The sACN input."""

from typing import Any

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.inputs.dmx.input import UniverseInput
from ledbridge.inputs.dmx.port import UniversePort
from ledbridge.inputs.dmx.settings import UniverseSettings
from ledbridge.inputs.dmx.universe import Origin
from ledbridge.inputs.groups import Groups
from ledbridge.net.udp import Peer
from ledbridge.protocols import sacn as packets

REFRESH_SECONDS = 1.0


class SacnSettings(UniverseSettings):
    default_port = packets.PORT
    valid_universes = packets.UNIVERSES

    multicast: bool = Field(True, description="Join the groups; unicast is always taken too")
    interface: str | None = Field(
        None, description="Where to join, by name or IPv4 address; every interface"
    )

    @property
    def joins(self) -> bool:
        """A socket that is bound to one address gets no multicast."""
        return self.multicast and self.address.wildcard

    def warnings(self) -> list[tuple[str, str]]:
        asked = self.interface or "multicast" in self.model_fields_set
        if self.multicast and not self.joins and (asked or not self.address.loopback):
            message = (
                f"listening on {self.address.host} alone takes no multicast; give listen the port "
                "alone and choose the network with interface, or set multicast: false"
            )
            return [("listen", message)]
        return []

    def describe(self) -> list[str]:
        first, *rest = super().describe()
        how = (
            f"multicast on {self.interface or 'every interface'}" if self.joins else "unicast only"
        )
        return [f"{first}, {how}", *rest]


class SacnPort(UniversePort):
    sequence_at, levels_at = packets.SEQUENCE_AT, packets.VALUES_AT

    def receive(self, datagram: bytes, peer: Peer) -> tuple[Origin, bytes] | None:
        host = peer[0]
        try:
            packet = packets.parse(datagram)
        except Drop as drop:
            if drop.reason == "not_sacn" and datagram and len(datagram) % 3 == 0:
                self._suspect_raw_rgb(len(datagram), host)
            raise
        if isinstance(packet, packets.Sync):
            for each in self.admitting(host):
                each.take_sync(packet.cid, packet.address, packet.sequence, anyone=True)
        elif packet is not None:
            if packet.start_code == packets.LEVELS and not packet.terminated:
                return packet.origin, packet.values
            for taker in self.takers_of(packet.origin.universe, host):
                if packet.terminated:
                    taker.take_termination(packet.origin, packet.sequence, host)
                else:
                    taker.take_priorities(packet.origin, packet.sequence, packet.values, host)
        return None

    def _suspect_raw_rgb(self, size: int, host: str) -> None:
        if all(each.gate.lists(host) for each in self.inputs):
            self.inputs[0].notices.hint(
                "raw",
                f"{host} sends {size} bytes that look like raw RGB, not sACN (Hyperion's udpraw "
                "uses this port unless told otherwise); send them to an input of type: udp, "
                "whose port is 19446",
            )


class SacnInput(UniverseInput[SacnSettings]):
    Settings = SacnSettings
    Port = SacnPort

    def __init__(self, name: str, settings: SacnSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._groups = Groups(settings.universes, settings.interface, self.notices)
        self._refresh = self.alarm(self._refresh_groups)

    @property
    def shares_port(self) -> bool:
        return self.settings.joins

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
