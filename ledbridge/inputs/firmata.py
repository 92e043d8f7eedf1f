"""The Firmata input: the bridge plays an Arduino that runs node-pixel's firmware."""

import math

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Timeout
from ledbridge.inputs.base import TIMEOUT_HELP
from ledbridge.inputs.stream import StreamInput, StreamSettings
from ledbridge.net.stream import Session
from ledbridge.protocols.firmata.framing import RESET, VERSION, Framer
from ledbridge.protocols.firmata.strips import Strips

_NAME = "node_pixel_firmata.ino"  # The node-pixel library refuses firmware of any other name.
_PIXELS = b"\xf0\x51"
# It reports an Uno's pins, so that a program's `new five.Led(13)` does no harm. They drive nothing.
_DIGITAL_PINS, _ANALOG_PINS = 14, 6
_OUTPUT_PIN = b"\x01\x01\x7f"

_FIRMWARE_QUERY = b"\xf0\x79"
_CAPABILITY_QUERY = b"\xf0\x6b"
_ANALOG_MAPPING_QUERY = b"\xf0\x69"

_VERSION = bytes([VERSION, 2, 5])
_FIRMWARE = b"\xf0\x79\x02\x05" + _NAME.encode("utf-16-le") + b"\xf7"
_ANSWERS = {
    bytes([VERSION]): _VERSION,
    _FIRMWARE_QUERY: _FIRMWARE,
    _CAPABILITY_QUERY: b"\xf0\x6c" + _OUTPUT_PIN * (_DIGITAL_PINS + _ANALOG_PINS) + b"\xf7",
    _ANALOG_MAPPING_QUERY: b"\xf0\x6a"
    + b"\x7f" * _DIGITAL_PINS
    + bytes(range(_ANALOG_PINS))
    + b"\xf7",
}


class FirmataSettings(StreamSettings):
    default_baud = 57600

    timeout: Timeout = Field(math.inf, description=TIMEOUT_HELP)
    invert_shift: bool = Field(False, description="Read the shift's direction bit the other way")


class FirmataInput(StreamInput[FirmataSettings]):
    Settings = FirmataSettings

    def __init__(self, name: str, settings: FirmataSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._strips = Strips(settings.pixels, settings.invert_shift)

    def session(self, address: str) -> "_Session":
        return _Session(self, address)

    def retune(self, name: str, settings: FirmataSettings) -> None:
        super().retune(name, settings)
        self._strips.retune(settings.pixels, settings.invert_shift)
        self.notices.clear("length")
        self.show_draft(self._strips.frame())

    def release(self) -> None:
        self._strips.shown.clear()
        super().release()

    def answer(self, message: bytes) -> bytes:
        if message[0] == RESET:
            self._strips.reset()
            self.release()
        elif message.startswith(_PIXELS) and self._strips.run(message[len(_PIXELS) :]):
            self.show_draft(self._strips.frame())
            if (length := self._strips.length) > self.canvas.size:
                self.notices.hint(
                    "length",
                    f"the client's strips have {length} pixels, and this input "
                    f"{self.canvas.size}; set pixels: {length} to show them all",
                )
        return _ANSWERS.get(message, b"")


class _Session(Session):
    """A hang-up needs no action, as the next client's first byte ends any unfinished message."""

    greeting = _VERSION + _FIRMWARE

    def __init__(self, board: FirmataInput, address: str) -> None:
        self._board, self._address, self._framer = board, address, Framer()

    def feed(self, data: bytes, /) -> bytes:
        board, replies = self._board, []
        for message in self._framer.feed(data):
            if isinstance(message, Drop):
                board.drop(message.reason, self._address)
                continue
            try:
                replies.append(board.answer(message))
            except Drop as drop:
                board.drop(drop.reason, self._address)
            else:
                board.heard(self._address)
        return b"".join(replies)
