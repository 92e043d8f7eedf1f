"""The Open Pixel Control input, by TCP and by UDP on one port."""

import math
from collections.abc import Awaitable
from typing import Annotated

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop, HostError
from ledbridge.ground.settings import Claim
from ledbridge.ground.values import Timeout, whole
from ledbridge.inputs.base import TIMEOUT_HELP
from ledbridge.inputs.datagram import DatagramInput, DatagramSettings
from ledbridge.inputs.stream import TCP_CLIENTS
from ledbridge.net.stream import Links, Session
from ledbridge.net.tcp import TcpListener
from ledbridge.pixels.canvas import Draft
from ledbridge.protocols import opc
from ledbridge.protocols.turns import EVERY_PIXEL, Turns


class OpcSettings(DatagramSettings):
    default_port = opc.PORT

    channel: Annotated[int, whole(0, 255)] = Field(1, description="Channel 0 is always taken too")
    timeout: Timeout = Field(math.inf, description=TIMEOUT_HELP)

    def claims(self) -> list[Claim]:
        return [*super().claims(), Claim("listen", "TCP", self.address)]

    def describe(self) -> list[str]:
        return [f"{self._describe_listening('TCP and UDP')}, channel {self.channel}"]


class OpcInput(DatagramInput[OpcSettings]):
    Settings = OpcSettings
    keeps_clients = True

    def __init__(self, name: str, settings: OpcSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._draft = Draft(settings.size, settings.channels)
        self._turns = Turns(self.notices.hint)

    def open(self) -> None:
        super().open()
        try:
            clients = Links(self, self.session)
            self._listener = TcpListener(
                self.reactor, self.settings.address, clients, TCP_CLIENTS, self._gate.admits
            )
        except HostError:
            super().close()
            raise

    def close(self) -> Awaitable[None] | None:
        super().close()
        return self._listener.close()

    def retune(self, name: str, settings: OpcSettings) -> None:
        if settings.channel != self.settings.channel:
            self._draft.clear()
        super().retune(name, settings)
        self._draft = self._draft.resized(settings.size, settings.channels)
        self.show_draft(self._draft)

    def session(self, address: str) -> "_Session":
        return _Session(self, address)

    def release(self) -> None:
        self._draft.clear()
        super().release()

    def receive(self, datagram: bytes, host: str) -> None:
        self.obey(opc.parse(datagram), host)

    def obey(self, message: opc.Message, host: str) -> None:
        if message.command == opc.SYSTEM_EXCLUSIVE:
            return
        if message.command != opc.SET_PIXELS:
            raise Drop("unknown_command")
        if message.channel not in (opc.EVERY_CHANNEL, self.settings.channel):
            if not self.canvas.has_frame:
                text = f"{host} sends to channel {message.channel}; set channel: {message.channel}"
                self.notices.hint("channel", text)
            raise Drop("other_channel")
        self._turns.claim(host, EVERY_PIXEL, self.reactor.seconds())
        self.notices.clear("channel")
        # Pixels past a short message keep their colours.
        whole_pixel_bytes = len(message.data) - len(message.data) % self.canvas.channels
        self._draft.write(0, message.data[:whole_pixel_bytes])
        self.show_draft(self._draft)


class _Session(Session):
    def __init__(self, owner: OpcInput, host: str) -> None:
        self._owner = owner
        self._host = host
        self._framer = opc.Framer()
        self._is_http: bool | None = None

    def feed(self, data: bytes, /) -> bytes:
        owner = self._owner
        if self._is_http is None:
            self._is_http = data.startswith(b"GET /")
        if self._is_http:
            owner.drop("wrong_protocol", self._host)
            owner.notices.hint("http", f"{self._host} asks for a WebSocket; send OPC by plain TCP")
            return b""
        with owner.canvas:
            for message in self._framer.feed(data):
                try:
                    owner.obey(message, self._host)
                except Drop as drop:
                    owner.drop(drop.reason, self._host)
                else:
                    owner.heard(self._host)
        return b""

    def hang_up(self) -> None:
        if self._framer.unfinished:
            self._owner.drop("cut_short", self._host)
