"""An output at work: a thread that composes, colours, encodes and writes, and outlives its device.

Other threads only swap references in (`composer`, `colour.brightness`) and read counters out.
"""

import math
import threading
from collections.abc import Callable, Iterable

from ledbridge.ground.errors import HostError
from ledbridge.ground.notices import Notice, Notices
from ledbridge.outputs.base import Chip, Device, FarDevice, VirtualDevice
from ledbridge.outputs.pacing import FrameClock, Timebase
from ledbridge.outputs.supply import Share
from ledbridge.pixels.canvas import Canvas, Pixels
from ledbridge.pixels.colour import ColourStage
from ledbridge.pixels.composer import Composer

HUNG_SECONDS = 1.0
RETRY_SECONDS = 0.5


class Output:
    def __init__(self, name: str, chip: Chip, time: Timebase | None = None) -> None:
        self.name = name
        self.chip = chip
        self.composer = Composer([], chip.pixels, chip.colours)
        self.shown: Pixels = chip.black()  # the levels of the latest frame, as R, G, B (and W)
        self.colour = ColourStage(chip, chip.pixels, chip.colours, chip.bits, chip.white_from_rgb)
        self.frames = 0
        self.errors = 0
        self.tried = threading.Event()  # set once the first frame is out, or has failed
        self._time = time = time or Timebase()
        self.wake, self._now = time.wake, time.now
        self.notices = Notices(name, time.now)
        shortest = 0.0 if chip.virtual else chip.shortest_period()
        self.clock = FrameClock(
            chip.fps, shortest, chip.pacing == "immediate", time, chip.repeat_seconds
        )
        self._patience = HUNG_SECONDS + 2 * shortest
        self._latch = 0.0 if chip.virtual else chip.latch_seconds
        self._places = chip.wire_places()
        self._share: Share | None = None
        self._device: Device | None = None
        self._far: FarDevice | None = None  # the device, if it is one
        self._start_black = not chip.repeat_seconds  # a board keeps its own look until it is driven
        self._released = chip.releases
        self.reachable = True
        self._end_black = False
        self._latched_at = 0.0
        self._written, self._written_at = b"", -math.inf
        self._busy_since: float | None = None
        self._predecessors: list[Output] = []
        self._thread = threading.Thread(target=self.run, name=f"output {name}", daemon=True)

    @property
    def share(self) -> Share | None:
        return self._share

    @share.setter
    def share(self, share: Share | None) -> None:
        if share:
            share.wake = self.wake
        self._share, self.colour.allowance = share, share.ask if share else None
        self.wake()

    def start(self, predecessors: Iterable["Output"] = ()) -> None:
        """`predecessors` are stopped outputs that may still hold the device."""
        self._predecessors = list(predecessors)
        for old in filter(self.continues, self._predecessors):
            self._start_black, self._released = False, old._released
        self._thread.start()

    def follows(self, other: "Output") -> bool:
        """Whether the other's last frames, to the same board, must be out before this starts."""
        return bool(self.chip.repeat_seconds) and self.chip.target == other.chip.target

    def continues(self, other: "Output") -> bool:
        """Whether this output drives all of the other's strip, so that no black is needed."""
        mine, theirs = self.chip, other.chip
        return (
            mine.same_strip(theirs)
            and mine.colours == theirs.colours
            and mine.pixels >= theirs.pixels
        )

    def waker(self, canvas: Canvas) -> Callable[[], None]:
        """What a canvas calls when it has a new frame."""
        hidden = self.composer.hidden(canvas)
        return lambda: None if hidden() else self.wake()

    def stop(self, black: bool) -> None:
        self._end_black = black
        self.clock.stop()

    def join(self, seconds: float) -> bool:
        self._thread.join(max(seconds, 0))
        return not self._thread.is_alive()

    def faults(self) -> list[Notice]:
        return [notice for notice in self.notices.current() if notice.kind == "fault"]

    def watch(self) -> None:
        """Notice a hang. A hung thread cannot, so another one calls this."""
        since = self._busy_since
        if since is not None and self._now() - since > self._patience:
            self.notices.fault(
                "hang",
                f"a write to {self.chip.target} hangs. It carries on if the device comes back; if "
                "not, look at dmesg on the host and reboot.",
            )
        else:
            self.notices.clear("hang", f"{self.chip.target} answers again")

    def run(self) -> None:
        self._await_predecessors()
        while True:
            # A stop that finds the device failed gets one more try, to leave the strip dark.
            last_try = self.clock.stopping
            try:
                try:
                    self._drive()
                finally:
                    self._close()
                return
            except Exception as error:  # whatever a driver or a plugin raises, the clock goes on
                self._failed(error)
            if last_try:
                return
            retry_at = self._now() + RETRY_SECONDS
            while not self.clock.stopping and (rest := retry_at - self._now()) > 0:
                self._time.wait(rest)

    def _await_predecessors(self) -> None:
        self._busy_since = self._now()
        while self._predecessors:
            self._predecessors.pop()._thread.join()
        self._busy_since = None

    def _failed(self, error: Exception) -> None:
        self._busy_since = None
        self.errors += 1
        if self._share:
            self._share.fail()
            self._start_black = True  # or each retry would take current from the others
        text = str(error)
        if not isinstance(error, HostError):
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            text = f"cannot write to {self.chip.target}: {cause}. Look at dmesg on the host."
        self.notices.fault("device", f"{text} Retrying.")
        self.tried.set()

    def _drive(self) -> None:
        clock, releases, encoded, frame = self.clock, self.chip.releases, None, b""
        clock.restart()
        while not clock.stopping:
            started, composer, blank = self._now(), self.composer, self._start_black
            composed = composer.black if blank else composer.compose()
            pixels = self.colour.apply(composed, started, composer.changed_at, composer.from_rgb)
            if pixels is not encoded:
                encoded, frame = pixels, self._encode(pixels)
            moving = blank or self.colour.moving
            idle = releases and not (composer.driving or moving)
            if self._show(pixels, None if idle else frame, started, moving):
                clock.wait(self._written_at, moving)
            else:
                clock.idle(soon=blank or self._warming())
        if self._end_black and self._powered(lit=False):
            self._let_go(self._open())
            self._settle(self.chip.black())
        self._time.sleep(self._latch)

    def _show(self, pixels: Pixels, frame: bytes | None, started: float, moving: bool) -> bool:
        """With no frame, the device is let go. False if nothing is being sent."""
        opening = self._device is None
        if powered := self._share is None or self._powered(lit=bool(pixels.any())):
            device = self._open()
            if frame is None:
                self._let_go(device)
            elif moving or self.clock.wants(frame != self._written, started - self._written_at):
                self._write(device, frame)
                self._written, self._written_at, self._released = frame, started, False
            if opening:
                self.notices.clear("device", f"{self.chip.target} works again")
            if self._far:
                self._note_trouble(self._far.trouble)
        else:
            self._close()  # so that it is set up afresh when the power is back
        self._settle(pixels if powered else self.chip.black())
        self._start_black = False
        if opening:
            self.tried.set()
        return powered and frame is not None

    def _powered(self, lit: bool) -> bool:
        share = self._share
        relay = share and share.supply.relay
        return not relay or relay.powered(share, lit, self._now())

    def _warming(self) -> bool:
        relay = self._share and self._share.supply.relay
        return bool(relay and relay.closed and self._device is None)

    def _settle(self, pixels: Pixels) -> None:
        self.shown = pixels
        if share := self._share:
            self._time.sleep(max(self._latched_at - self._now(), 0))
            share.settle(milliamps := self.colour.milliamps(pixels))
            if relay := share.supply.relay:
                relay.written(share, milliamps > 0, self._now())

    def _open(self) -> Device:
        if self._device is None:
            self._busy_since = self._now()
            self._device = VirtualDevice() if self.chip.virtual else self.chip.open()
            self._far = self._device if isinstance(self._device, FarDevice) else None
            self._busy_since, self._written = None, b""
        return self._device

    def _close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            device.close()

    def _let_go(self, device: Device) -> None:
        if not self._released:
            black = self._encode(self.chip.black())
            if self._far:
                self._far.let_go(black)
            else:
                self._write(device, black)
        self._released, self._written = True, b""

    def _note_trouble(self, trouble: str | None) -> None:
        if trouble:
            self.errors += self.reachable
            self.notices.hint("away", f"{trouble} Retrying.")
        elif not self.reachable:
            self.notices.clear("away")
        self.reachable = not trouble

    def _encode(self, pixels: Pixels) -> bytes:
        return self.chip.encode(pixels if self._places is None else pixels.take(self._places))

    def _write(self, device: Device, frame: bytes) -> None:
        self._busy_since = now = self._now()
        if now < self._latched_at:
            self._time.sleep(self._latched_at - now)
        device.write(frame)
        if self._latch:
            self._latched_at = self._now() + self._latch
        self._busy_since = None
        self.frames += 1
