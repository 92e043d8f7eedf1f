"""The WLED realtime input."""

from pydantic import Field

from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Timeout
from ledbridge.inputs.datagram import DatagramSettings
from ledbridge.inputs.pieces import PiecewiseInput
from ledbridge.pixels.router import convert
from ledbridge.protocols.wled import parse


class WledSettings(DatagramSettings):
    default_port = 21324

    # No file can hold 0, so it stands for "as each packet says".
    timeout: Timeout = Field(
        default_factory=float, description="Seconds, or never, in place of each packet's timeout"
    )


class WledInput(PiecewiseInput[WledSettings]):
    Settings = WledSettings

    def receive(self, datagram: bytes, host: str) -> None:
        seconds, start, indexes, pixels = parse(datagram)
        if not seconds:
            self.abandon()
            return
        size = self.canvas.size
        if start is not None and start >= size:
            raise Drop("past_the_end")
        self.look_seconds = self.settings.timeout or seconds
        within = indexes < size
        with self.piece(start or 0, last=start is None or start + len(pixels) >= size) as draft:
            draft.pixels[indexes[within]] = convert(pixels[within], self.canvas.channels, "none")
            draft.driven[indexes[within]] = True
