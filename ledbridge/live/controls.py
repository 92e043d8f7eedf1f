"""What a user changes on a running bridge: brightness, mutes and wiring tests.

They are kept by name, so they outlast a reload, and they end at a restart.
"""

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
_ABOVE_EVERY_ROUTE = 2**31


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
            assert self.pattern != "matrix"  # that needs a route's wiring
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
    """A canvas above every route of one output, so it passes through the whole colour stage."""

    def __init__(
        self,
        settings: TestSettings,
        size: int,
        wiring: Layer | None,
        reactor: Reactor,
        ended: Callable[[], None],
    ) -> None:
        """The `matrix` pattern goes through the `wiring` of that route."""
        self.settings, self.size = settings, size
        self.span = wiring.lit if wiring else settings.pixels or range(size)
        covered = range(size) if settings.pattern == "pixel" else self.span
        route = Route.model_construct(
            input="",
            output="",
            output_pixels=covered,
            priority=_ABOVE_EVERY_ROUTE,
            matrix=wiring and wiring.route.matrix,
            map=wiring and wiring.route.map,
        )
        self.layer = Layer(route, Canvas(len(route.map.lights if route.map else covered)), size)
        self._reactor, self._ended = reactor, ended
        self._began = reactor.seconds()
        self.ends = self._began + settings.seconds
        self.alarm = Alarm(reactor, self._draw)
        self._draw()

    def _draw(self) -> None:
        if (now := self._reactor.seconds()) >= self.ends:
            self._ended()
            return
        if width := self.layer.route.picture_width:
            frame = _corner(width, self.layer.canvas.size)
        else:
            frame = self.settings.frame(self.span, self.size, now - self._began)
        self.layer.canvas.publish(frame.tobytes())
        self.alarm.ring_by(min(now + 1 / TEST_FPS, self.ends))


class Controls:
    def __init__(self, reactor: Reactor, changed: Callable[[], None]) -> None:
        self.brightness: dict[str, float] = {}
        self.muted: set[str] = set()
        self.hdr: dict[str, bool | None] = {}
        self.tests: dict[str, WiringTest] = {}
        self._reactor, self._changed = reactor, changed

    def set_brightness(self, output: str, brightness: float | None) -> None:
        """None goes back to the config's."""
        self.brightness.pop(output, None)
        if brightness is not None:
            self.brightness[output] = brightness
        self._changed()

    def set_enabled(self, name: str, enabled: bool) -> None:
        self.muted = self.muted - {name} if enabled else self.muted | {name}
        self._changed()

    def set_hdr(self, name: str, hdr: bool | None) -> None:
        self.hdr[name] = hdr
        self._changed()

    def start_test(
        self, output: str, settings: TestSettings, size: int, wiring: Layer | None = None
    ) -> None:
        self._forget_test(output)
        self.tests[output] = WiringTest(
            settings, size, wiring, self._reactor, lambda: self.end_test(output)
        )
        self._changed()

    def end_test(self, output: str) -> None:
        self._forget_test(output)
        self._changed()

    def test_layers(self, output: str, size: int) -> list[Layer]:
        if output in self.tests and self.tests[output].size != size:  # resized by a reload
            self._forget_test(output)
        return [self.tests[output].layer] if output in self.tests else []

    def stop(self) -> None:
        for output in list(self.tests):
            self._forget_test(output)

    def _forget_test(self, output: str) -> None:
        if test := self.tests.pop(output, None):
            test.alarm.cancel()
