"""A pattern drawn by the bridge itself: routed at a low priority, it is the idle look."""

import math

from pydantic import Field

from ledbridge.ground.clock import Reactor
from ledbridge.ground.values import PixelCount, Timeout
from ledbridge.inputs.base import CanvasSettings, Input
from ledbridge.pixels.patterns import MOST_FPS, Look, draw, next_frame


class PatternSettings(CanvasSettings, Look):
    pixels: PixelCount = Field(1, description="The length of the canvas")
    timeout: Timeout = Field(math.inf, description="The seconds after which it ends, or never")

    @property
    def size(self) -> int:
        return self.pixels

    @property
    def channels(self) -> int:
        # CanvasSettings comes first among the bases, and would always answer 3.
        return len(self.levels_in(self.pattern))

    def describe(self) -> list[str]:
        if self.pattern == "solid":
            return [self.pattern]
        return [f"{self.pattern}, every {self.cycle_seconds:g} s"]


class PatternInput(Input[PatternSettings]):
    Settings = PatternSettings

    def __init__(self, name: str, settings: PatternSettings, reactor: Reactor) -> None:
        super().__init__(name, settings, reactor)
        self._began = reactor.seconds()
        self._fps = MOST_FPS
        self._until = math.inf
        self._next_frame = self.alarm(self._draw)

    def open(self) -> None:
        self._draw()

    def close(self) -> None:
        """There is nothing but the alarm, which stops with the input."""

    def draw_at(self, fps: float, until: float) -> None:
        """Draw for outputs that show so many frames a second, and rest from the time `until`."""
        if (fps, until) != (self._fps, self._until):
            self._fps = fps
            self._until = until
            self._next_frame.cancel()
            self._draw()

    def _draw(self) -> None:
        settings = self.settings
        now = self.reactor.seconds()
        if now >= (ends := self._began + settings.timeout):
            self.release()
            return
        pixels = draw(settings.pattern, settings, settings.pixels, now - self._began)
        self.canvas.publish(pixels.tobytes())
        fps = self._fps if now < self._until else 0
        self._next_frame.ring_by(min(ends, next_frame(settings.pattern, now, fps)))
