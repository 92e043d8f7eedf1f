"""The Adalight input."""

from ledbridge.ground.errors import Drop
from ledbridge.inputs.stream import StreamInput, StreamSettings
from ledbridge.protocols.adalight import Framer

STALE_SECONDS = 1.0  # a frame that pauses for this long has lost its sender


class AdalightSettings(StreamSettings):
    default_baud = 115200


class AdalightInput(StreamInput[AdalightSettings]):
    Settings = AdalightSettings

    def session(self, address: str) -> "_Session":
        return _Session(self, address)


class _Session:
    greeting = b"Ada\n"

    def __init__(self, owner: AdalightInput, address: str) -> None:
        self._owner, self._address, self._framer = owner, address, Framer()
        self._heard = owner.reactor.seconds()

    def feed(self, data: bytes, /) -> bytes:
        owner, now = self._owner, self._owner.reactor.seconds()
        if now - self._heard > STALE_SECONDS:
            self.hang_up()
        self._heard = now
        for frame in self._framer.feed(data):
            if isinstance(frame, Drop):
                owner.drop(frame.reason, self._address)
            else:
                owner.heard(self._address)
                owner.show(frame)
        return b""

    def hang_up(self) -> None:
        if self._framer.abandon():
            self._owner.drop("cut_short", self._address)
