"""The DDP input."""

import math
from typing import Annotated

from pydantic import Field

from ledbridge import __version__
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import whole
from ledbridge.inputs.datagram import DatagramSettings
from ledbridge.inputs.pieces import PiecewiseInput
from ledbridge.net.udp import Peer
from ledbridge.protocols import ddp
from ledbridge.protocols.turns import pixels_from

_MISS_SECONDS = 5.0


class DdpSettings(DatagramSettings):
    default_port = ddp.PORT

    start_channel: Annotated[int, whole(1, 2**32)] = Field(
        1, description="The channel of pixel 0, for senders that number a whole show"
    )

    def locate(self, pixel: int) -> str:
        return f"offset {self.start_channel - 1 + pixel * self.channels}"

    def describe(self) -> list[str]:
        last = self.start_channel + self.size * self.channels - 1
        return [*super().describe(), f"channels {self.start_channel}-{last}"]


class DdpInput(PiecewiseInput[DdpSettings]):
    Settings = DdpSettings
    # This is the lowest offset that missed the canvas, and the time until which it counts.
    _lowest_miss = 0, -math.inf

    def _take(self, datagram: bytes, peer: Peer) -> None:
        """Queries and empty pushes are broadcast to every controller, and are no sign of life."""
        host = peer[0]
        if (piece := ddp.parse(datagram)) is None:
            if self._port:
                self._port.reply([ddp.status_reply(__version__)], host, [peer[1]])
            return
        try:
            if piece.levels:
                self._write(piece, host)
                self.heard(host)
        finally:
            # The push of a frame that is longer than the canvas comes in a piece that is dropped.
            if piece.push:
                self.pieces.push(host, self.reactor.seconds())

    def _write(self, piece: ddp.Piece, host: str) -> None:
        now = self.reactor.seconds()
        channels = self.canvas.channels
        start = piece.offset - self.settings.start_channel + 1
        first, stop = max(start, 0), min(start + len(piece.levels), self.canvas.size * channels)
        if first >= stop:
            self._missed(piece.offset, host, now)
            raise Drop("past_the_end")
        # A pixel that two pieces share belongs to the one that has its start.
        pixels = pixels_from(math.ceil(first / channels), math.ceil(stop / channels))
        self.turns.claim(host, pixels, now)
        draft = self.pieces.begin(host, first, self.settings.timeout, now)
        draft.write(first, piece.levels[first - start :])
        self.pieces.end(host, now)
        self.notices.clear("start")

    def _missed(self, offset: int, host: str, now: float) -> None:
        if not self.pieces.knows(host):
            lowest, until = self._lowest_miss
            if offset <= lowest or now >= until:
                lowest = offset
                self._lowest_miss = offset, now + _MISS_SECONDS
            self.notices.hint(
                "start",
                f"{host} sends from channel {lowest + 1} on, which misses this input's pixels; set "
                f'start_channel: {lowest + 1}, or turn "Keep Channel Numbers" off in xLights',
            )
