"""The eight numbered strips of the pixel protocol, which lie end to end on the canvas."""

import numpy as np

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Draft, Pixels
from ledbridge.protocols.firmata.framing import number_of

OFF, CONFIG, SHOW, SET_PIXEL, SET_STRIP, SHIFT = range(6)
_LENGTH_BITS = 0x3FF
_SHIFT_COUNT = 0x1F
_SHIFT_UPWARDS = 0x20
_SHIFT_WRAP = 0x40
# Each command may have these numbers of argument bytes.
_ARGUMENTS = {
    OFF: [0],
    CONFIG: range(3, 25, 3),
    SHOW: [0],
    SET_PIXEL: [6],
    SET_STRIP: [4],
    SHIFT: [1],
}


def _colour(groups: bytes) -> tuple[int, ...]:
    return tuple((number_of(groups) & 0xFFFFFF).to_bytes(3))


class Strips:
    def __init__(self, size: int, invert_shift: bool) -> None:
        self._size = size
        self._invert_shift = invert_shift
        self.reset()

    def reset(self) -> None:
        self._configured = False
        self._working: dict[int, Pixels] = {0: np.zeros((self._size, 3), np.uint8)}
        self.shown: dict[int, Pixels] = {}

    def retune(self, size: int, invert_shift: bool) -> None:
        """The strips that a client has set up stay as they are."""
        self._size = size
        self._invert_shift = invert_shift
        if not self._configured:
            before = self._working[0]
            self._working[0] = np.zeros((size, 3), np.uint8)
            self._working[0][: len(before)] = before[:size]

    @property
    def length(self) -> int:
        return sum(map(len, self._working.values()))

    def run(self, message: bytes) -> bool:
        """Carry out one command with its arguments. Returns True if something was shown."""
        if not message:
            raise Drop("bad_length")
        (number, command), arguments = divmod(message[0], 16), message[1:]
        if command not in _ARGUMENTS:
            raise Drop("unknown_command")
        if len(arguments) not in _ARGUMENTS[command]:
            raise Drop("bad_length")
        if command == CONFIG:
            self._configure(number, arguments)
            return False
        if (strip := self._working.get(number)) is None:
            raise Drop("unknown_strip")
        if command == SET_PIXEL:
            if (index := number_of(arguments[:2])) >= len(strip):
                raise Drop("bad_index")
            strip[index] = _colour(arguments[2:])
        elif command == SHIFT:
            self._shift(strip, arguments[0])
        elif command in (SET_STRIP, OFF):
            strip[:] = _colour(arguments)
        if command in (SHOW, OFF):
            self.shown[number] = strip.copy()
        return command in (SHOW, OFF)

    def frame(self) -> Draft:
        draft = Draft(self._size)
        offset = 0
        for number, strip in sorted(self._working.items()):
            if number in self.shown:
                draft.write(3 * offset, self.shown[number][: len(strip)].tobytes())
            offset += len(strip)
        return draft

    def _configure(self, number: int, arguments: bytes) -> None:
        lengths = (
            number_of(arguments[at + 1 : at + 3]) & _LENGTH_BITS
            for at in range(0, len(arguments), 3)
        )
        if not self._configured:
            self._configured = True
            self._working = {}
        self._working[number] = np.zeros((sum(lengths), 3), np.uint8)

    def _shift(self, strip: Pixels, how: int) -> None:
        count = how & _SHIFT_COUNT
        wrap = how & _SHIFT_WRAP
        upwards = bool(how & _SHIFT_UPWARDS) != self._invert_shift
        line = strip if upwards else strip[::-1]
        line[:] = np.roll(line, count, axis=0)
        if not wrap:
            line[:count] = 0
