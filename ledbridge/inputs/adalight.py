"""The Adalight input."""

from ledbridge.ground.clock import Alarm
from ledbridge.ground.errors import Drop
from ledbridge.inputs.stream import StreamInput, StreamSettings
from ledbridge.net.stream import Session
from ledbridge.protocols.adalight import GREETING, Framer

STALE_SECONDS = 1.0  # A frame that pauses for this long has lost its sender.
_DOUBT_SECONDS = 0.03  # This is longer than a USB serial adapter holds bytes back.


class AdalightSettings(StreamSettings):
    default_baud = 115200


class AdalightInput(StreamInput[AdalightSettings]):
    Settings = AdalightSettings

    def retune(self, name: str, settings: AdalightSettings) -> None:
        frame = self.canvas.frame
        super().retune(name, settings)
        if frame and not self.canvas.has_frame:
            lit = frame.pixels if frame.driven is None else frame.pixels[frame.driven]
            self.show(lit.tobytes())

    def session(self, address: str) -> "_Session":
        return _Session(self, address)


class _Session(Session):
    greeting = GREETING
    greets_while_idle = True  # Programs wait for the greeting, and may open their end at any time.

    def __init__(self, owner: AdalightInput, address: str) -> None:
        self._owner = owner
        self._address = address
        self._framer = Framer()
        self._heard = owner.reactor.seconds()
        self._doubt = Alarm(owner.reactor, lambda: self._take(b"", silent=True))

    def feed(self, data: bytes, /) -> bytes:
        now = self._owner.reactor.seconds()
        if now - self._heard > STALE_SECONDS:
            self.hang_up()
        self._heard = now
        self._take(data)
        if self._framer.unsure:
            self._doubt.ring_by(now + _DOUBT_SECONDS)
        return b""

    def hang_up(self) -> None:
        self._take(b"", silent=True)
        if self._framer.abandon():
            self._owner.drop("cut_short", self._address)

    def _take(self, data: bytes, silent: bool = False) -> None:
        owner = self._owner
        self._doubt.cancel()
        with owner.canvas:
            for frame in self._framer.feed(data, silent):
                if isinstance(frame, Drop):
                    owner.drop(frame.reason, self._address)
                else:
                    owner.heard(self._address)
                    owner.show(frame)
