"""The picture input: the look of the grabber that shows, as the colours of its zones."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from twisted.internet.protocol import Factory

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError
from ledbridge.ground.values import Rgb
from ledbridge.inputs.base import SENDERS_LISTED, Input, SenderInfo
from ledbridge.inputs.network import Gate
from ledbridge.inputs.picture.connection import Connection
from ledbridge.inputs.picture.settings import PictureSettings
from ledbridge.net.tcp import TcpListener
from ledbridge.pixels.pictures.picture import Picture
from ledbridge.pixels.pictures.zones import Crop, Zones
from ledbridge.protocols.pictures.clients import SILENCE_SECONDS, Client, Clients
from ledbridge.protocols.pictures.requests import Request

CLIENTS = 16  # on each port
MEMORY_BYTES = 100 << 20  # for the buffers of all clients
SMALL_BYTES = 1 << 20  # a buffer up to this size is never refused

_CHECK_SECONDS = 2.0
_REST = 3  # after looking at a picture, the reactor gets this many times as long for other work
_HINTS = {
    "too_large": "sends a picture larger than 3840x2160, or speaks another protocol. Lower the "
    "grabber's size: 160x90 is plenty",
    "out_of_memory": "sends large pictures while others do too. Lower the grabbers' size",
    "malformed": "sends what this port cannot read. Flatbuffers and PPM go to the port in listen "
    "(19400), and protobuf to 19445",
}


class _Port(Factory):
    def __init__(self, owner: "PictureInput", by_protobuf: bool) -> None:
        self._owner, self._by_protobuf = owner, by_protobuf

    def buildProtocol(self, addr: Any) -> Connection:
        return self._owner.connect(addr.host, self._by_protobuf)


class PictureInput(Input[PictureSettings]):
    Settings = PictureSettings

    def __init__(self, name: str, settings: PictureSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.hdr = settings.hdr
        self.picture: Picture | None = None  # the one that shows
        self.crop: Crop = 0, 0
        self._zones = Zones(settings.layout, settings.average == "linear", settings.saturation)
        self._clients = Clients()
        self._connections: list[Connection] = []
        self._listeners: list[TcpListener] = []
        self._shown: object = None
        self._rests_until = -math.inf
        self._again, self._check = self.alarm(self.refresh), self.alarm(self._check_connections)

    def open(self) -> None:
        settings, admits = self.settings, Gate(self, self.settings.allow).admits
        try:
            for by_protobuf, address in enumerate((settings.address, settings.protobuf_address)):
                if address:
                    port = _Port(self, bool(by_protobuf))
                    self._listeners.append(
                        TcpListener(self.reactor, address, port, CLIENTS, admits)
                    )
        except HostError as error:
            if not self._listeners:
                raise
            self._listeners.pop().abandon()
            raise HostError(str(error).replace("change listen", "change protobuf")) from error

    async def close(self) -> None:
        while self._listeners:
            await self._listeners.pop().close()

    @cached_property
    def zone_edges(self) -> bytes:
        """For the page: hmin, hmax, vmin and vmax of each zone, as 32-bit floats."""
        return np.array([zone[:4] for zone in self.settings.layout.zones], "<f4").tobytes()

    def set_hdr(self, hdr: bool | None) -> None:
        if self.hdr != (hdr := self.settings.hdr if hdr is None else hdr):
            self.hdr, self._shown = hdr, None
            self.refresh()

    def connect(self, host: str, by_protobuf: bool) -> Connection:
        timeout = self.settings.timeout or (math.inf if by_protobuf else SILENCE_SECONDS)
        self._connections.append(Connection(self, Client(host, timeout), by_protobuf))
        self._check.ring_by(self.reactor.seconds() + _CHECK_SECONDS)
        return self._connections[-1]

    # What a connection calls.

    def take(self, client: Client, request: Request) -> None:
        self.look_seconds = client.timeout
        self.heard(client.host)
        self._clients.take(client, request, self.reactor.seconds())

    def refuse(self, reason: str, host: str) -> None:
        self.drop(reason, host)
        if reason in _HINTS:
            self.notices.hint(reason, f"{host} {_HINTS[reason]}.")

    def may_grow(self, size: int, instead_of: int) -> bool:
        used = sum(each.stream.memory for each in self._connections)
        return size <= max(SMALL_BYTES, instead_of) or used - instead_of + size <= MEMORY_BYTES

    def lost(self, connection: Connection) -> None:
        self._connections.remove(connection)
        if self._clients.looks.pop(connection.client, None) is not None and self._listeners:
            self.refresh()

    def refresh(self) -> None:
        now = self.reactor.seconds()
        if (client := self._clients.showing(now)) is None:
            self.picture = self._shown = None
            self.canvas.clear()
            return
        look = self._clients.looks[client]
        if look is not self._shown or now >= client.bars.due:
            if now < self._rests_until:
                self._again.ring_by(self._rests_until)
                return
            self._show(client, look, now)
            self._rests_until = now + (self.reactor.seconds() - now) * (1 + _REST)
        self._again.ring_by(min(client.ends, client.bars.due))

    def _show(self, client: Client, look: Picture | Rgb, now: float) -> None:
        self._shown = look
        if isinstance(look, Rgb):
            self.picture, client.bars.due = None, math.inf
            self.canvas.publish(bytes(look) * self.canvas.size)
        else:
            self.picture = look
            self.crop = client.bars.crop(look, now) if self.settings.crop_bars else (0, 0)
            self.canvas.publish(self._zones.colours(look, self.crop, bool(self.hdr)).tobytes())

    def _check_connections(self) -> None:
        now = self.reactor.seconds()
        for connection in list(self._connections):
            connection.check(now)
            self._check.ring_by(now + _CHECK_SECONDS)

    def senders(self) -> list[SenderInfo]:
        clients = (each.client for each in self._connections if each.client.heard > -math.inf)
        listed = sorted(clients, key=lambda client: client.priority)[:SENDERS_LISTED]
        return [SenderInfo(each.host, each.heard, each.name, each.priority) for each in listed]

    def details(self) -> dict[str, Any]:
        picture = self.picture
        return {
            "picture": picture and {"width": picture.width, "height": picture.height},
            "bars": picture and {"sides": self.crop[0], "top_and_bottom": self.crop[1]},
        }
