"""A light: the ramps of its switch, its brightness and its looks, and the drawing of those looks.

An output has one, which lies above all of its routes, and a `light` input is one. A command moves
only the ramps whose target it changes, as Home Assistant says ON with each. But a brightness also
finishes a rising switch, and an OFF that names a shorter time finishes a falling one. From dark,
the look and the brightness jump, and only the switch ramps.
"""

import math
from collections.abc import Callable, Set
from typing import NamedTuple

from ledbridge.controls.model import LightControls
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.patterns import Look, draw, next_frame
from ledbridge.pixels.ramp import FULL, Ramp
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Part, Role, Sheet

MOST_LOOKS = 32  # Of more looks in one cross-fade, the faintest is dropped.
MOST_MOVING = 4  # All but the strongest patterns stand still as they fade.

_BRIGHT_SHARE = 0.2  # A pixel with this share of its look's highest level is never dimmed to black.


class Setup(NamedTuple):
    """What the config says of a light."""

    is_output: bool
    size: int
    fps: float
    brightness: float
    transition: float
    colours: int  # Its strips have at most this many.
    plain_look: Look | None  # It shows this for `look: null`.


class Drawing:
    """One look on a canvas. With no look there is no canvas, and what lies beneath shows."""

    def __init__(self, look: Look | None, size: int, began: float, share: Ramp) -> None:
        """Its pattern's time counts from `began`. Looks that share that keep in step."""
        self.look = look
        self.share = share
        self.canvas = Canvas(size, look.channels) if look else None
        self._began = began

    @property
    def part(self) -> Part:
        if self.look is None:
            return Part(None, self.share)
        highest = (
            255 if self.look.pattern == "rainbow" else max(self.look.levels_in(self.look.pattern))
        )
        return Part(self.canvas, self.share, max(math.floor(highest * _BRIGHT_SHARE), 1))

    @property
    def moves(self) -> bool:
        return self.look is not None and self.look.pattern != "solid"

    def shows(self, look: Look | None) -> bool:
        return look.same_as(self.look) if look and self.look else look is self.look

    def resize(self, size: int) -> None:
        if self.canvas and self.canvas.size != size:
            self.canvas = Canvas(size, self.canvas.channels)

    def draw(self, now: float, fps: float, moving: bool) -> float:
        """Draw a frame if it has none, or is `moving`. Returns when the next one is due."""
        look = self.look
        canvas = self.canvas
        if look and canvas and (moving or not canvas.has_frame):
            canvas.publish(draw(look.pattern, look, canvas.size, now - self._began).tobytes())
        return next_frame(look.pattern, now, fps) if look and moving else math.inf


class TimedLook(NamedTuple):
    look: Look
    ends: float
    wakes: bool  # If true, it shows even while the light is off.
    drawing: Drawing


class Light:
    def __init__(
        self,
        setup: Setup,
        wanted: LightControls,
        reactor: Reactor,
        ended: Callable[["Light"], None],
    ) -> None:
        """`ended` is called when a timed look has run its time."""
        self.setup = setup
        self.timed: TimedLook | None = None
        self.switch = Ramp(float(wanted.is_on))
        self.brightness = Ramp(self._level(wanted))
        self._drawings = [Drawing(wanted.look or setup.plain_look, setup.size, 0.0, FULL)]
        self._whole: Layer | None = None
        self._reactor = reactor
        self._ended = ended
        self._alarm = Alarm(reactor, self._ring)
        self._draw()

    def set_up(self, setup: Setup, wanted: LightControls) -> None:
        """Follow a reload. A fade goes on, to the config's new brightness if that applies."""
        if setup.size != self.setup.size:
            self._whole = None
        self.setup = setup
        now = self._reactor.seconds()
        rest = max(self.brightness.ends - now, 0.0)
        self.brightness = self.brightness.toward(self._level(wanted), now, rest)
        for drawing in [*self._drawings, *([self.timed.drawing] if self.timed else [])]:
            drawing.resize(setup.size)
        self._draw()

    def go_to(self, wanted: LightControls, seconds: float, named: Set[str]) -> None:
        """`named` has the keys that the command gave."""
        now = self._reactor.seconds()
        look = wanted.look or self.setup.plain_look
        level = self._level(wanted)
        if self.switch.is_out(now):
            self.brightness = Ramp(level)
            self._choose(look, now, 0.0)
        else:
            self.brightness = self.brightness.toward(level, now, seconds)
            if not self._drawings[0].shows(look):
                self._choose(look, now, seconds)
        if wanted.is_on:
            retimes_switch = "brightness" in named
        else:
            retimes_switch = {"on", "transition"} <= named and now + seconds < self.switch.ends
        if retimes_switch:
            self.switch = self.switch.restarted(float(wanted.is_on), now, seconds)
        else:
            self.switch = self.switch.toward(float(wanted.is_on), now, seconds)
        self._draw()

    def go_dark(self) -> None:
        """None of it can be seen, so its next change starts from dark."""
        self.switch = Ramp(0.0)

    def start_timed_look(self, look: Look, seconds: float, wakes: bool) -> None:
        now = self._reactor.seconds()
        drawing = Drawing(look, self.setup.size, now, FULL)
        self.timed = TimedLook(look, now + seconds, wakes or not self.setup.is_output, drawing)
        self._draw()

    def stop(self) -> None:
        self._alarm.cancel()

    def sheets_by(self, route: Layer) -> list[Sheet]:
        """What a route of a `light` input lays on its strip, lowest first."""
        sheets = [Sheet(route, self._parts(), self.switch, self.brightness)]
        if self.timed:
            sheets.append(
                Sheet(route, (self.timed.drawing.part,), FULL, Ramp(self.brightness.target))
            )
        return sheets

    def own_sheets(self) -> list[Sheet]:
        """What an output's light lays over its routes. Its switch and brightness rule over all."""
        sheets = []
        if any(each.look for each in self._drawings):
            sheets.append(Sheet(self._whole_strip(), self._parts(), role=Role.LOOK))
        if self.timed and (self.timed.wakes or self.switch.target):
            sheets.append(
                Sheet(self._whole_strip(), (self.timed.drawing.part,), role=Role.TIMED_LOOK)
            )
        return sheets

    def _parts(self) -> tuple[Part, ...]:
        return tuple(each.part for each in self._drawings)

    def _whole_strip(self) -> Layer:
        if self._whole is None:
            size = self.setup.size
            self._whole = Layer(Route.model_construct(input="", output=""), Canvas(size), size)
        return self._whole

    def _level(self, wanted: LightControls) -> float:
        return self.setup.brightness if wanted.level is None else wanted.level

    def _choose(self, look: Look | None, now: float, seconds: float) -> None:
        """All shares arrive together, so they always add up to one."""
        drawings = self._drawings
        chosen = next((each for each in drawings if each.shows(look)), None)
        chosen = chosen or Drawing(look, self.setup.size, 0.0, Ramp(0.0))
        leaving = [each for each in drawings if each is not chosen]
        leaving.sort(key=lambda each: -each.share.at(now))
        chosen.share = chosen.share.restarted(1.0, now, seconds)
        for each in leaving:
            each.share = each.share.restarted(0.0, now, seconds)
        self._drawings = [chosen, *leaving[: MOST_LOOKS - 1]]

    def _ring(self) -> None:
        if self.timed and self._reactor.seconds() >= self.timed.ends:
            self.timed = None
            self._ended(self)
        self._draw()

    def _draw(self) -> None:
        now = self._reactor.seconds()
        fps = self.setup.fps
        self._drawings = [each for each in self._drawings if not each.share.is_out(now)]
        may_move = 0 if self.switch.is_out(now) else MOST_MOVING
        due = math.inf
        for drawing in self._drawings:
            may_move -= drawing.moves
            due = min(due, drawing.draw(now, fps, drawing.moves and may_move >= 0))
        if timed := self.timed:
            due = min(due, timed.ends, timed.drawing.draw(now, fps, timed.drawing.moves))
        self._alarm.ring_by(due)
