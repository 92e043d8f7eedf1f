"""The picture input: the look of the grabber that shows, as the colours of its zones."""

import math
from typing import Any

import numpy as np

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError
from ledbridge.ground.values import Rgb
from ledbridge.inputs.base import SENDERS_LISTED, Input, Retuning, SenderInfo
from ledbridge.inputs.network import Gate
from ledbridge.inputs.picture.connection import Connection
from ledbridge.inputs.picture.port import picture_port
from ledbridge.inputs.picture.settings import PictureSettings
from ledbridge.net.port import PortSettings, TcpPort, ports_for
from ledbridge.pixels.pictures.crop import NO_CROP, Crop
from ledbridge.pixels.pictures.floor import Floor
from ledbridge.pixels.pictures.picture import Picture
from ledbridge.pixels.pictures.stillness import Stillness
from ledbridge.pixels.pictures.tone import Curve, grey_shown_as
from ledbridge.pixels.pictures.zones import Zones
from ledbridge.protocols.pictures.clients import SILENCE_SECONDS, Grabber, Grabbers
from ledbridge.protocols.pictures.requests import Request

MEMORY_BYTES = 100 << 20  # The buffers of all clients may take this much together.
SMALL_BYTES = 1 << 20  # A buffer up to this size is never refused.

_CHECK_SECONDS = 2.0
# A steady clock takes delayed frames by itself, and the page may see them this much later.
_CATCH_UP_SECONDS = 0.25
_REST = 3  # After looking at a picture, the reactor gets this many times as long for other work.
_HINTS = {
    "too_large": "sends a picture larger than 3840x2160, or speaks another protocol. Lower the "
    "grabber's size: 160x90 is plenty",
    "out_of_memory": "sends large pictures while others do too. Lower the grabbers' size",
    "malformed": "sends what this port cannot read. Flatbuffers and PPM go to the port in listen "
    "(19400), and protobuf to 19445",
}


class PictureInput(Input[PictureSettings]):
    Settings = PictureSettings

    def __init__(self, name: str, settings: PictureSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self.hdr = settings.hdr
        self.picture: Picture | None = None  # This is the picture that shows.
        self.bars = self.crop = NO_CROP  # The crop is the bars and the config's margins.
        self._clients = Grabbers()
        self._connections: list[Connection] = []
        self._admits = Gate(self, settings.allow).admits
        self._ports = self._ports_for(name, settings, [])
        self._closed = False
        self._shown: object = None
        self._delay_seconds = 0.0
        self._rests_until = -math.inf
        self._again = self.alarm(self.refresh)
        self._check = self.alarm(self._check_connections)
        self._delay = self.alarm(self._catch_up)
        self._tune()

    def open(self) -> None:
        for count, port in enumerate(self._ports):
            try:
                port.start()
            except HostError:
                for opened in self._ports[:count]:
                    opened.abandon()
                raise
        self._closed = False

    async def close(self) -> None:
        self._closed = True
        self._clients.end_hold()
        for port in self._ports:
            await port.stop()

    def retuning(self, name: str, settings: PictureSettings) -> Retuning | None:
        ports = self._ports_for(name, settings, self._ports)
        opening = [each for each in ports if each not in self._ports]
        if settings.allow != self.settings.allow or opening == ports:
            return None

        def finish() -> None:
            self._ports = ports
            self.retune(name, settings)

        return Retuning(finish, opening, [each for each in self._ports if each not in ports])

    def retune(self, name: str, settings: PictureSettings) -> None:
        self.name = self.notices.subject = name
        self.settings = settings
        self._clients.end_hold()
        for connection in self._connections:
            self._tune_client(connection.client, connection.by_protobuf)
        self._tune()
        if self.fit_canvas():
            # On a new canvas the first frame is not delayed, or the strip would be dark meanwhile.
            self._delay_seconds = 0.0
        self._rests_until = -math.inf
        self.refresh()
        self._delay_seconds = settings.delay_ms / 1000

    @property
    def curve(self) -> Curve | None:
        return self.settings.hdr_curve if self.hdr else None

    @property
    def zone_edges(self) -> bytes:
        """For the page: hmin, hmax, vmin and vmax of each zone, as 32-bit floats."""
        return np.array(self.settings.layout.zones, "<f4")[:, :4].tobytes()

    def set_hdr(self, hdr: bool | None) -> None:
        if hdr is None:
            hdr = self.settings.hdr
        if hdr != self.hdr:
            self.hdr = hdr
            self._shown = None
            for client in {*self._clients.looks, *(each.client for each in self._connections)}:
                self._tune_bars(client)
            self.refresh()

    def connect(self, host: str, by_protobuf: bool) -> Connection:
        client = Grabber(host)
        self._tune_client(client, by_protobuf)
        self._connections.append(Connection(self, client, by_protobuf))
        self._check.ring_by(self.reactor.seconds() + _CHECK_SECONDS)
        return self._connections[-1]

    def _ports_for(
        self, name: str, settings: PictureSettings, running: list[TcpPort]
    ) -> list[TcpPort]:
        def make(wanted: PortSettings) -> TcpPort:
            return picture_port(name, wanted, self.reactor, self.connect, self._admits)

        return ports_for(settings.claims(), running, make)

    def _tune(self) -> None:
        settings = self.settings
        self._zones = Zones(settings.layout, settings.average == "linear", settings.saturation)
        self._floor = Floor(settings.black_level, settings.backlight, self._zones.has_area)
        self._delay_seconds = settings.delay_ms / 1000
        self._shown = None

    def _tune_bars(self, client: Grabber) -> None:
        client.bars.set_black(grey_shown_as(self.settings.black_level, self.curve))

    def _tune_client(self, client: Grabber, by_protobuf: bool) -> None:
        self._tune_bars(client)
        usual_timeout = math.inf if by_protobuf else SILENCE_SECONDS
        client.timeout = self.settings.timeout or usual_timeout
        no_signal = self.settings.no_signal
        still_timeout = self.settings.still_timeout
        if not no_signal and still_timeout == math.inf:
            client.stillness = None
        elif client.stillness:
            client.stillness.retune(no_signal, still_timeout)
        else:
            client.stillness = Stillness(no_signal, still_timeout)

    # A connection calls the next five methods.

    def take(self, client: Grabber, request: Request) -> None:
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
        if self._closed:
            self._clients.looks.pop(connection.client, None)
        elif connection.client in self._clients.looks:
            self._clients.lose(connection.client, self.reactor.seconds())
            self.refresh()

    def refresh(self) -> None:
        now = self.reactor.seconds()
        again = self._watch_stillness(now)
        if (client := self._clients.showing(now)) is None:
            self.picture = self._shown = None
            self.canvas.clear(self._due(now))
        else:
            look = self._clients.looks[client]
            if look is not self._shown or now >= client.bars.due:
                if now < self._rests_until:
                    self._again.ring_by(self._rests_until)
                    return
                self._show(client, look, now)
                self._rests_until = now + (self.reactor.seconds() - now) * (1 + _REST)
            again = min(again, client.ends, client.bars.due)
        self._again.ring_by(again)
        if self._delay_seconds:
            self._catch_up()

    def _watch_stillness(self, now: float) -> float:
        """A hidden client is watched too, or its test card would show as the others leave."""
        again = math.inf
        for client, look in self._clients.looks.items():
            if stillness := client.stillness:
                if isinstance(look, Rgb):
                    stillness.forget()
                else:
                    stillness.see(look, self._margins(look), now)
                again = min(again, stillness.due, client.ends)
        return again

    def _margins(self, picture: Picture) -> Crop:
        return self.settings.crop.of(picture) if self.settings.crop else NO_CROP

    def _show(self, client: Grabber, look: Picture | Rgb, now: float) -> None:
        self._shown = look
        if isinstance(look, Rgb):
            self.picture = None
            client.bars.due = math.inf
            levels = bytes(look) * self.canvas.size
        else:
            self.picture = look
            margins = self._margins(look)
            if self.settings.crop_bars:
                self.bars = client.bars.find(look, now, margins)
            else:
                self.bars = NO_CROP
                client.bars.due = math.inf
            self.crop = margins.and_then(self.bars)
            levels = self._floor.apply(self._zones.colours(look, self.crop, self.curve))
        self.canvas.publish(levels, due=self._due(now))

    def _due(self, now: float) -> float | None:
        return now + self._delay_seconds if self._delay_seconds else None

    def _catch_up(self) -> None:
        due = self.canvas.catch_up(self.reactor.seconds())
        self._delay.ring_by(due if self.canvas.watchers else due + _CATCH_UP_SECONDS)

    def _check_connections(self) -> None:
        now = self.reactor.seconds()
        for connection in list(self._connections):
            connection.check(now)
            self._check.ring_by(now + _CHECK_SECONDS)

    def senders(self) -> list[SenderInfo]:
        clients = (each.client for each in self._connections if each.client.heard > -math.inf)
        listed = sorted(clients, key=lambda client: client.rank)[:SENDERS_LISTED]
        return [SenderInfo(each.host, each.heard, each.name, each.priority) for each in listed]

    def details(self) -> dict[str, Any]:
        size = bars = None
        if self.picture:
            size = {"width": self.picture.width, "height": self.picture.height}
            bars = {"sides": max(self.bars.across), "top_and_bottom": max(self.bars.down)}
        return {
            "picture": size,
            "bars": bars,
            "no_picture": [
                {"address": each.host, "name": each.name, "why": each.no_picture}
                for each in self._clients.looks
                if each.no_picture
            ],
        }
