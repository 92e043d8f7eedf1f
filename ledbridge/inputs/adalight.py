"""Adalight: `Ada`, the pixel count less one, a check byte, and RGB."""

from collections.abc import Iterator

from ledbridge.inputs.stream.input import StreamInput, StreamSettings
from ledbridge.plugin import Drop

STALE_SECONDS = 1.0  # a frame that pauses for this long has lost its sender

_MAGIC, _HEADER = b"Ada", 6


class Framer:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes | Drop]:
        """The levels of each whole frame, or the reason for a drop."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= _HEADER:
            if not buffer.startswith(_MAGIC):
                start = buffer.find(_MAGIC)
                del buffer[: start if start > 0 else 1 - len(_MAGIC)]
                yield Drop("noise")
            elif buffer[3] ^ buffer[4] ^ 0x55 != buffer[5]:
                del buffer[: len(_MAGIC)]
                yield Drop("bad_checksum")
            elif len(buffer) >= (end := _HEADER + 3 * (int.from_bytes(buffer[3:5]) + 1)):
                yield bytes(buffer[_HEADER:end])
                del buffer[:end]
            else:
                break

    def abandon(self) -> bool:
        """Forget an unfinished frame. True if there was one."""
        unfinished = bool(self._buffer)
        self._buffer.clear()
        return unfinished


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
