"""Models of what lies beyond the wires: strips, the C writer, boards, and a relay's line."""

import errno
import os

from ledbridge.ground.errors import HostError
from ledbridge.outputs.base import FarDevice, Outcome
from ledbridge.outputs.spi import SpiDevice

# In these modes a board's frames arrive, but the wire does not know it.
_UNCONFIRMED = {"doubts": Outcome.UNSURE, "refuses": Outcome.UNHEARD}
BOARD_MODES = ("skips", *_UNCONFIRMED)


class Leds:
    """A strip that takes three bytes a pixel, behind a device of the `kind` spi, plain or board.

    Its `mode` is works, fails, tears, hangs or "hangs in opening". A board has three more.
    """

    def __init__(self, rig, kind):
        self.rig = rig
        self.kind = kind
        self.mode = "works"
        self.write_seconds = 0.001
        self.levels = self.arriving = b""
        self.writes = []
        self.opens = 0
        self.is_open = False
        self.closed_at = None
        self.line = None  # This is the relay that it is wired to.
        self._freed = rig.bell()

    @property
    def milliamps(self):
        return max(sum(self.levels), sum(self.arriving)) * 20 / 255

    @property
    def powered(self):
        return self.line is None or self.rig.closed.get(self.line, False)

    def set(self, mode):
        assert self.kind == "board" or mode not in BOARD_MODES
        self.mode = mode
        self._freed.ring()

    def open(self, chip):
        while self.mode == "hangs in opening":
            self._freed.wait()
        self.opens += 1
        self.is_open = True
        if not chip.may_block:
            self.kind = "board"
            self.write_seconds = 0
        return {"spi": Spi, "plain": Plain, "board": Board}[self.kind](self)

    def close(self):
        self.is_open = False
        self.closed_at = self.rig.elapsed

    def write(self, frame):
        self.rig.expect(self.powered, "a strip with no power was written to")
        self.rig.expect(self.is_open, "a closed device was written to")
        while self.mode == "hangs":
            self._freed.wait()
        if self.mode != "fails" and self.powered:
            self.writes.append((self.rig.elapsed, frame))
            self.arriving = frame + self.levels[len(frame) :]
            if self.write_seconds:
                self.rig.sleep(self.write_seconds)
            self.levels = self.arriving
            self.arriving = b""
        elif self.mode == "fails":
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        if self.mode == "tears":
            raise OSError(errno.EIO, os.strerror(errno.EIO))


class Plain:
    def __init__(self, leds):
        self.write = leds.write
        self.close = leds.close


class Writer:
    """The model of `_native.Writer`. Its own tests hold this against the real one."""

    def __init__(self, write, bell, now):
        self.write = write
        self._bell = bell
        self._now = now
        self._calls = 0
        self._frame = None
        self._watched = False
        self._ended = 0.0

    def post(self, frame):
        if self._frame is not None:
            raise RuntimeError("the frame before has not been written")
        self._frame = frame
        self._watched = False
        self.dismiss()

    def dismiss(self):
        self._calls += 1
        self._bell.ring()

    def watch(self):
        self._watched = True

    def ended(self):
        return self._ended if self._frame is None else None

    def serve(self):
        while True:
            while not self._calls:
                self._bell.wait()
            self._calls -= 1
            if self._frame is None:
                return False
            self.write(self._frame)
            self._ended = self._now()
            self._frame = None
            if self._watched:
                return True


class Spi(SpiDevice):
    def __init__(self, leds):
        self.writer = Writer(leds.write, leds.rig.bell(), leds.rig.now)
        self.close = leds.close


class Board(FarDevice):
    def __init__(self, leds):
        self._leds = leds

    @property
    def trouble(self):
        return "it has stopped reading." if self._leds.mode == "skips" else None

    def send(self, frame):
        if self._leds.mode == "skips":
            return Outcome.SKIPPED
        self._leds.write(frame)
        return _UNCONFIRMED.get(self._leds.mode, Outcome.WRITTEN)

    def close(self):
        self._leds.close()


class Line:
    """The rig's `line_mode` is works, fails or hangs."""

    def __init__(self, rig, name):
        self.rig = rig
        self.name = name
        self._set(False)

    def switch(self, closed):
        self._set(closed)
        self.rig.switched.append((self.rig.elapsed, self.name, closed))

    def release(self):
        pass

    def _set(self, closed):
        rig = self.rig
        while rig.line_mode == "hangs":
            rig.sleep(0.01)
        if rig.line_mode == "fails":
            raise HostError("the line is taken.")
        rig.closed[self.name] = closed
        for leds in rig.devices.values():
            if not leds.powered:
                leds.levels = leds.arriving = b""
