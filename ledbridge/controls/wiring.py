"""A wiring test, which lies above all else on one output and passes through its colour stage."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.ground.errors import SettingError
from ledbridge.ground.values import PixelRange, number
from ledbridge.pixels.canvas import Canvas, Pixels
from ledbridge.pixels.patterns import Paint, Pattern, draw
from ledbridge.pixels.router import Layer, Route

TEST_FPS = 30


class TestSettings(Paint):
    pattern: Literal[Pattern, "rgb", "tenth", "pixel", "matrix"] = "solid"
    pixels: PixelRange | None = None
    seconds: Annotated[float, number(0.05, 3600, "seconds")] = Field(10.0)

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if self.pattern == "pixel" and self.pixels is None:
            raise SettingError("pixels", "pixels must say which pixel to light")

    def frame(self, span: range, size: int, seconds: float) -> Pixels:
        """The pixels of `span`, or for `pixel` the whole strip, dark but for those."""
        if self.pattern == "rgb":
            return np.tile(np.eye(3, dtype=np.uint8)[int(seconds) % 3] * 255, (len(span), 1))
        if self.pattern == "tenth":
            lit = np.arange(span.start, span.stop) % 10 == 0
        elif self.pattern == "pixel":
            lit = (np.arange(size) >= span.start) & (np.arange(size) < span.stop)
        else:
            assert self.pattern != "matrix"  # WiringTest draws that, with a route's wiring.
            return draw(self.pattern, self, len(span), seconds)
        return np.array(lit[:, None] * self.rgb, np.uint8)


def _corner(width: int, count: int) -> Pixels:
    """White at the top left, red fading along the top, and green fading down the left."""
    pixels = np.zeros((count, 3), np.uint8)
    pixels[::width, 1] = np.linspace(255, 40, len(pixels[::width]))
    pixels[:width, 0] = np.linspace(255, 40, len(pixels[:width]))
    pixels[0] = 255
    return pixels


class WiringTest:
    def __init__(
        self,
        settings: TestSettings,
        size: int,
        wiring: Layer | None,
        reactor: Reactor,
        ended: Callable[[], None],
    ) -> None:
        """The `matrix` pattern goes through the `wiring` of that route."""
        self.settings = settings
        self.size = size
        self.span = wiring.lit if wiring else settings.pixels or range(size)
        covered = range(size) if settings.pattern == "pixel" else self.span
        route = Route.model_construct(
            input="",
            output="",
            output_pixels=covered,
            matrix=wiring.route.matrix if wiring else None,
            map=wiring.route.map if wiring else None,
        )
        self.layer = Layer(route, Canvas(wiring.picture_size if wiring else len(covered)), size)
        self._reactor = reactor
        self._ended = ended
        self._began = reactor.seconds()
        self.ends = self._began + settings.seconds
        self.alarm = Alarm(reactor, self._draw)
        self._draw()

    def _draw(self) -> None:
        now = self._reactor.seconds()
        if now >= self.ends:
            self._ended()
            return
        if width := self.layer.route.picture_width:
            frame = _corner(width, self.layer.canvas.size)
        else:
            frame = self.settings.frame(self.span, self.size, now - self._began)
        self.layer.canvas.publish(frame.tobytes())
        self.alarm.ring_by(min(now + 1 / TEST_FPS, self.ends))
