"""What a user changes on a running bridge. The page, the API, MQTT and the state file all use this.

Controls are kept by name, so they outlast a reload.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ledbridge.controls.model import InputControls, OutputChange, OutputControls
from ledbridge.controls.overlays import Lamp, TestSettings, WiringTest
from ledbridge.ground.clock import Alarm, Reactor
from ledbridge.pixels.fade import MOST_LEAVING
from ledbridge.pixels.patterns import Look
from ledbridge.pixels.router import Layer


class Changed(NamedTuple):
    kind: Literal["output", "input"]
    name: str
    # An output fades over this many seconds. With None, a fade that is under way goes on.
    transition: float | None = None


class TimedLook(NamedTuple):
    look: Look
    began: float
    ends: float
    wakes: bool  # If true, it shows even on an output that is off.
    alarm: Alarm


class Showing(NamedTuple):
    """What the controls make of one output."""

    layers: list[Layer]
    on: bool
    brightness: float | None
    solid: bool  # If true, the whole strip is one colour that was asked for.
    interlude: bool  # If true, a test or a timed look lies on top for a while.


class Controls:
    def __init__(self, reactor: Reactor) -> None:
        self.outputs: dict[str, OutputControls] = {}
        self.inputs: dict[str, InputControls] = {}
        self.tests: dict[str, WiringTest] = {}
        self.timed_looks: dict[str, TimedLook] = {}
        self.listeners: list[Callable[[Changed], None]] = []
        self._lamps: dict[str, Lamp] = {}
        self._fading_lamps: dict[str, list[Lamp]] = {}
        self._fps: Mapping[str, float] = {}
        self._reactor = reactor

    def output(self, name: str) -> OutputControls:
        return self.outputs.get(name) or OutputControls.model_construct()

    def input(self, name: str) -> InputControls:
        return self.inputs.get(name) or InputControls.model_construct()

    def change_output(self, name: str, change: OutputChange) -> None:
        """A timed look ends when another look is chosen, a fade begins, or the output goes off."""
        before, given = self.output(name), change.model_fields_set
        if "look" in given or change.transition or ("on" in given and not change.on):
            self._end_timed_look(name)
        if change.look and change.seconds:
            self._start_timed_look(name, change.look, change.seconds, wakes=False)
        after = before.after(change)
        if change.seconds and after.same_as(before):
            self._tell(Changed("output", name))
            return
        self.outputs[name], lamp = after, self._lamps.get(name)
        self._tell(Changed("output", name, change.transition))
        self._let_fade(name, lamp, change.transition)

    def flash(self, name: str, look: Look, seconds: float) -> None:
        """A timed look that shows even if the output is off, and leaves it so."""
        self._end_timed_look(name)
        self._start_timed_look(name, look, seconds, wakes=True)
        self._tell(Changed("output", name))

    def end_timed_look(self, name: str) -> None:
        self._end_timed_look(name)
        self._tell(Changed("output", name))

    def end_stored_look(self, name: str) -> None:
        """Remove the stored look. A timed look on top of it goes on."""
        self.outputs[name] = self.output(name).after(OutputChange.model_construct(look=None))
        self._tell(Changed("output", name, transition=0.0))

    def change_input(self, name: str, change: InputControls) -> None:
        """Only the fields that were given are changed."""
        given = {key: getattr(change, key) for key in change.model_fields_set}
        self.inputs[name] = self.input(name).model_copy(update=given)
        self._tell(Changed("input", name))

    def start_test(
        self, output: str, settings: TestSettings, size: int, wiring: Layer | None
    ) -> None:
        self._end_test(output)
        self.tests[output] = WiringTest(
            settings, size, wiring, self._reactor, lambda: self.end_test(output)
        )
        self._tell(Changed("output", output))

    def end_test(self, output: str) -> None:
        self._end_test(output)
        self._tell(Changed("output", output))

    def showing(self, name: str, size: int, routes: list[Layer]) -> Showing:
        """Its routes and its look unless it is off, and its test."""
        wanted, timed = self.output(name), self.timed_looks.get(name)
        if timed and not (wanted.is_on or timed.wakes):
            timed = None
        look = wanted.look if wanted.is_on else None
        if timed:
            look = timed.look
        lamp = self._lamp_for(name, look, size, timed.began if timed else 0.0)
        if name in self.tests and self.tests[name].size != size:  # A reload has resized it.
            self._end_test(name)
        test = self.tests.get(name)
        drawn = [each.layer for each in (lamp, test) if each]
        return Showing(
            routes + drawn if wanted.is_on else drawn,
            on=wanted.is_on or timed is not None,
            brightness=wanted.level if timed or test else wanted.brightness,
            solid=look is not None and look.pattern == "solid" and not test,
            interlude=bool(timed or test),
        )

    def keep_drawing(self, fps: Mapping[str, float]) -> None:
        """Draw the looks of these outputs, each at its rate. The overlays of all others stop."""
        self._fps = fps
        drawn = {*self.tests, *self.timed_looks, *self._lamps, *self._fading_lamps}
        for name in drawn - fps.keys():
            self._end_test(name)
            self._end_timed_look(name)
            self._lamp_for(name, None, 0, 0.0)
            self._let_fade(name, None, 0.0)
        for name, lamp in self._lamps.items():
            lamp.draw_at(fps[name])

    def _lamp_for(self, name: str, look: Look | None, size: int, began: float) -> Lamp | None:
        lamp = self._lamps.get(name)
        if lamp and (lamp.settings is not look or lamp.size != size):
            self._lamps.pop(name).draw_until(0.0)
        if look and name not in self._lamps:
            self._lamps[name] = Lamp(look, size, self._reactor, began, self._fps.get(name, 0))
        return self._lamps.get(name)

    def _let_fade(self, name: str, before: Lamp | None, seconds: float) -> None:
        """A pattern that has been replaced goes on moving for as long as it fades."""
        now = self._reactor.seconds()
        lamps = [each for each in self._fading_lamps.pop(name, ()) if each.until > now]
        if before and before is not self._lamps.get(name) and before.settings.pattern != "solid":
            lamps.insert(0, before)
        for number, lamp in enumerate(lamps):
            lamp.draw_until(now + seconds if number < MOST_LEAVING else 0.0)
        if seconds:
            self._fading_lamps[name] = lamps[:MOST_LEAVING]

    def _start_timed_look(self, name: str, look: Look, seconds: float, wakes: bool) -> None:
        now = self._reactor.seconds()
        alarm = Alarm(self._reactor, lambda: self.end_timed_look(name))
        alarm.ring_by(now + seconds)
        self.timed_looks[name] = TimedLook(look, now, now + seconds, wakes, alarm)

    def _end_timed_look(self, name: str) -> None:
        if timed := self.timed_looks.pop(name, None):
            timed.alarm.cancel()

    def _end_test(self, name: str) -> None:
        if test := self.tests.pop(name, None):
            test.alarm.cancel()

    def _tell(self, changed: Changed) -> None:
        for listener in self.listeners:
            listener(changed)
