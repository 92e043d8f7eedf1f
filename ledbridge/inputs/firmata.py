"""The Firmata input: the bridge plays an Arduino that runs node-pixel's firmware."""

import math

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import Drop
from ledbridge.ground.values import Timeout
from ledbridge.inputs.base import TIMEOUT_HELP
from ledbridge.inputs.stream import StreamInput, StreamSettings
from ledbridge.net.stream import Session
from ledbridge.protocols.firmata.framing import RESET, START_SYSEX, VERSION, Framer
from ledbridge.protocols.firmata.pins import Pins
from ledbridge.protocols.firmata.strips import Strips

_NAME = "node_pixel_firmata.ino"  # The node-pixel library refuses firmware of any other name.
_PIXELS = b"\xf0\x51"
_I2C_REQUEST = b"\xf0\x76"
_FIRMWARE_QUERY = b"\xf0\x79"

_VERSION = bytes([VERSION, 2, 5])
_FIRMWARE = b"\xf0\x79\x02\x05" + _NAME.encode("utf-16-le") + b"\xf7"
_ANSWERS = {bytes([VERSION]): _VERSION, _FIRMWARE_QUERY: _FIRMWARE}


class FirmataSettings(StreamSettings):
    default_baud = 57600

    timeout: Timeout = Field(math.inf, description=TIMEOUT_HELP)
    invert_shift: bool = Field(False, description="Read the shift's direction bit the other way")


class FirmataInput(StreamInput[FirmataSettings]):
    Settings = FirmataSettings

    def __init__(self, name: str, settings: FirmataSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._strips = Strips(settings.pixels, settings.invert_shift)
        self._pins = Pins()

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

    def answer(self, message: bytes, address: str) -> bytes:
        """Act on one message and return the reply, or raise Drop."""
        if message[0] not in (START_SYSEX, VERSION, RESET):
            return self._pins.command(message)  # A blinking pin is no sign of a pixel sender.
        reply = _ANSWERS.get(message, b"")
        if message[0] == RESET:
            self._strips.reset()
            self._pins = Pins()
            self.release()
        elif message.startswith(_PIXELS):
            self._run(message[len(_PIXELS) :])
        elif message.startswith(_I2C_REQUEST):
            self.notices.hint(
                "i2c",
                f"{address} speaks to an I2C device, and there is none here; in node-pixel, change "
                'controller: "I2CBACKPACK" to "FIRMATA", and give each strip a pin',
            )
            raise Drop("no_i2c")
        elif not reply and message[1:]:
            reply = self._pins.sysex(message[1], message[2:])
        self.heard(address)
        return reply

    def _run(self, command: bytes) -> None:
        if self._strips.run(command):
            self.show_draft(self._strips.frame())
            if (length := self._strips.length) > self.canvas.size:
                self.notices.hint(
                    "length",
                    f"the client's strips have {length} pixels, and this input "
                    f"{self.canvas.size}; set pixels: {length} to show them all",
                )


class _Session(Session):
    """A hang-up needs no action, as the next client's first byte ends any unfinished message."""

    greeting = _VERSION + _FIRMWARE

    def __init__(self, board: FirmataInput, address: str) -> None:
        self._board = board
        self._address = address
        self._framer = Framer()

    def feed(self, data: bytes, /) -> bytes:
        board = self._board
        replies = []
        for message in self._framer.feed(data):
            if isinstance(message, Drop):
                board.drop(message.reason, self._address)
                continue
            try:
                replies.append(board.answer(message, self._address))
            except Drop as drop:
                board.drop(drop.reason, self._address)
        return b"".join(replies)
