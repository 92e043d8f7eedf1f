"""The ptlshelf input: GET or POST /ptlshelf?COMMAND."""

import math
from typing import Annotated, Any

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import SettingError
from ledbridge.ground.values import PixelRange, Timeout, range_text, whole
from ledbridge.inputs.base import TIMEOUT_HELP, Input
from ledbridge.inputs.network import Gate, NetworkSettings
from ledbridge.net.http import CONNECTIONS, BoundedSite, json_reply
from ledbridge.net.tcp import TcpListener
from ledbridge.pixels.canvas import Draft
from ledbridge.protocols.ptlshelf import Refusal, Shelf, has_bare_plus, parse


class ShelfSettings(NetworkSettings):
    default_port = 8080
    transport = "TCP"
    upright = True

    timeout: Timeout = Field(math.inf, description=TIMEOUT_HELP)
    columns: Annotated[int, whole(1, 8)] = Field(8, description="The protocol can name 8")
    lines: Annotated[int, whole(1, 16)] = Field(15, description="The protocol can name 16")
    shelf0: PixelRange | None = Field(None, description="The pixels that group 5 acts on")
    shelf1: PixelRange | None = Field(None, description="The pixels that group 6 acts on")

    @property
    def size(self) -> int:
        return self.columns * self.lines

    @property
    def shelf(self) -> Shelf:
        return Shelf(self.columns, self.lines, self.shelf0, self.shelf1)

    def model_post_init(self, context: object) -> None:
        for key, span in (("shelf0", self.shelf0), ("shelf1", self.shelf1)):
            if span and span.stop > self.size:
                bounds = range_text(range(self.size))
                raise SettingError(key, f"{key} {range_text(span)} is out of bounds; use {bounds}")

    def locate(self, pixel: int) -> str:
        return f"LED {pixel}: column {pixel // self.lines}, line {pixel % self.lines}"


class ShelfInput(Input[ShelfSettings]):
    Settings = ShelfSettings
    keeps_clients = True

    def __init__(self, name: str, settings: ShelfSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._shelf = settings.shelf
        self._draft = Draft(settings.size)
        self._gate = Gate(self, settings.allow)
        self.site = BoundedSite(reactor, self._respond, self.drop)

    def open(self) -> None:
        self._listener = TcpListener(
            self.reactor, self.settings.address, self.site, CONNECTIONS, self._gate.admits
        )

    async def close(self) -> None:
        await self._listener.close()

    def retune(self, name: str, settings: ShelfSettings) -> None:
        super().retune(name, settings)
        self._shelf = settings.shelf
        self._draft = self._draft.resized(settings.size, settings.channels)
        self.show_draft(self._draft)

    def release(self) -> None:
        self._draft.clear()
        super().release()

    def _respond(self, request: Any) -> bytes:
        host = request.getClientAddress().host
        path, _, query = request.uri.partition(b"?")
        if path != b"/ptlshelf":
            self.drop("not_found", host)
            return json_reply(request, 404, {"error": "the only path here is /ptlshelf"})
        if request.method not in (b"GET", b"POST"):
            self.drop("bad_method", host)
            request.setHeader("Allow", "GET, POST")
            return json_reply(request, 405, {"error": "use GET or POST"})
        if has_bare_plus(query):
            self.notices.hint(
                "plus",
                f"{host} sends a bare +, which is taken as the byte 0x2B, but a form encoder such "
                "as Python's requests means 0x20 by it; send the command as hex, as in "
                "?command=112000ff00",
            )
        try:
            command = parse(query, self._shelf)
        except Refusal as refusal:
            self.drop(refusal.reason, host)
            return json_reply(request, 400, {"error": refusal.message})
        leds = list(command.leds)
        self._draft.pixels[leds] = command.rgb
        self._draft.driven[leds] = True
        self.heard(host)
        self.show_draft(self._draft)
        done = {"operation": command.operation, "group": command.group, "leds": len(leds)}
        return json_reply(request, 200, done)
