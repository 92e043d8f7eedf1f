"""The WLED realtime input."""

import numpy as np
from pydantic import Field

from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Timeout
from ledbridge.inputs.datagram import DatagramInput, DatagramSettings
from ledbridge.inputs.pieces import PiecewiseInput
from ledbridge.pixels.white import convert
from ledbridge.protocols.wled import parse


class WledSettings(DatagramSettings):
    default_port = 21324

    # A config cannot set a timeout of 0, so that default means that each packet's own is used.
    timeout: Timeout = Field(
        default_factory=float, description="Seconds, or never, in place of each packet's timeout"
    )


class WledInput(PiecewiseInput[WledSettings], DatagramInput[WledSettings]):
    Settings = WledSettings

    def receive(self, datagram: bytes, host: str) -> None:
        seconds, start, indexes, pixels = parse(datagram)
        now = self.reactor.seconds()
        size = self.canvas.size
        if not seconds:
            self.turns.give_up(host)
            self.pieces.release(host)
            return
        if start is not None and start >= size:
            raise Drop("past_the_end")
        within = indexes < size
        indexes = indexes[within]
        pixels = convert(pixels[within], self.canvas.channels)
        touched = np.packbits(np.bincount(indexes).astype(np.bool_), bitorder="little")
        self.turns.claim(host, int.from_bytes(touched.tobytes(), "little"), now)
        self.look_seconds = self.settings.timeout or seconds
        draft = self.pieces.begin(host, start or 0, self.look_seconds, now)
        draft.pixels[indexes], draft.driven[indexes] = pixels, True
        self.pieces.end(host, now, whole=start is None or bool(draft.driven.all()))
