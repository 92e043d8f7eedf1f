"""What a user changes on a running bridge. The page, the API, MQTT and the state file all use this.

Controls are kept by name, so they outlast a reload. Outputs and `light` inputs never share a name,
and both are called lights here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from ledbridge.config.model import Config
from ledbridge.controls import by_hand
from ledbridge.controls.light import Light, Setup, TimedLook
from ledbridge.controls.model import (
    Changed,
    InputChange,
    InputControls,
    InputLightControls,
    LightChange,
    LightControls,
)
from ledbridge.controls.places import Places, moved, old_names
from ledbridge.controls.timekeeper import Timekeeper
from ledbridge.controls.wiring import TestSettings, WiringTest
from ledbridge.ground.clock import Reactor
from ledbridge.pixels.patterns import Look
from ledbridge.pixels.ramp import Ramp
from ledbridge.pixels.router import Layer
from ledbridge.pixels.stack import Role, Sheet, Stack

_WHITE = Look.model_construct()
_SWITCH_ON = LightChange.model_construct(on=True)


class Controls:
    def __init__(self, reactor: Reactor) -> None:
        # These four are what the state file keeps. A name that is missing has the defaults.
        self.outputs: dict[str, LightControls] = {}
        self.input_lights: dict[str, LightControls] = {}
        self.inputs: dict[str, InputControls] = {}
        self.places = Places({}, {})
        self.tests: dict[str, WiringTest] = {}
        self.listeners: list[Callable[[Changed], None]] = []
        self.timekeeper = Timekeeper(reactor, self._pass_edge)
        self._config = Config({}, {}, [], None)
        self._lights: dict[str, Light] = {}
        self._mutes: dict[str, Ramp] = {}  # Each input that is no light has its opacity here.
        self._outputs_of: dict[str, dict[str, None]] = {}
        self._fps: Mapping[str, float] = {}
        self._reactor = reactor

    # These methods only ask.

    def light(self, name: str) -> LightControls:
        stored = self._stored_light(name)
        at_first = not self.is_input_light(name)
        is_on = by_hand.ruling(stored.edge, self.timekeeper.standing(self._whose(name)), at_first)
        return stored if is_on is None else stored.switched(is_on)

    def input(self, name: str) -> InputControls:
        stored = self._stored_input(name)
        standing = self.timekeeper.standing(Changed("input", name))
        enabled = by_hand.ruling(stored.enabled_edge, standing, at_first=True)
        return stored if enabled is None else stored.model_copy(update={"enabled": enabled})

    def is_by_hand(self, whose: Changed) -> bool:
        """Whether its switch is as it was last set, and not as a timetable says."""
        if whose.kind == "output" or self.is_input_light(whose.name):
            edge = self._stored_light(whose.name).edge
        else:
            edge = self._stored_input(whose.name).enabled_edge
        return by_hand.holds(edge, self.timekeeper.standing(whose))

    def is_input_light(self, name: str) -> bool:
        return name in self._config.inputs and self._config.inputs[name].is_light

    def setup_of(self, name: str) -> Setup:
        return self._lights[name].setup

    def look_of(self, name: str) -> Look | None:
        """What a light shows while it is on. With None, that is an output's routes."""
        return self.light(name).look or self.setup_of(name).plain_look

    def timed_look(self, name: str) -> TimedLook | None:
        return self._lights[name].timed

    def opacity_of(self, source: str) -> Ramp:
        return self._lights[source].switch if self.is_input_light(source) else self._mutes[source]

    def outputs_of(self, source: str) -> Iterable[str]:
        return self._outputs_of.get(source, ())

    def fps_of(self, source: str) -> float:
        """The rate of an input's fastest output."""
        return max((self._fps[each] for each in self.outputs_of(source)), default=0.0)

    def stack(self, output: str, routes: Iterable[Layer]) -> Stack:
        """Its routes, its own light and its test. The later of two equal routes lies higher."""
        sheets = []
        for layer in sorted(routes, key=lambda each: each.route.priority):
            source = layer.route.input
            if source in self._mutes:
                sheets.append(Sheet.of(layer, self._mutes[source]))
            else:
                sheets += self._lights[source].sheets_by(layer)
        light = self._lights[output]
        sheets += light.own_sheets()
        if test := self.tests.get(output):
            sheets.append(Sheet.of(test.layer, role=Role.TEST))
        return Stack(tuple(sheets), light.setup.size, light.switch, light.brightness)

    # These methods change the controls, and tell the listeners.

    def change_light(self, name: str, change: LightChange, colour: Look | None = None) -> None:
        """A timed look ends for another look, a fade that is asked for, or a switch to off.

        A `colour` is remembered as the last one. Switching an input on switches its outputs on.
        """
        light = self._lights[name]
        given = change.model_fields_set
        before = self.light(name)
        switches_on = before.after(change).is_on and ("on" in given or not before.is_on)
        outputs = list(self.outputs_of(name)) if switches_on and not light.setup.is_output else []
        now = self._reactor.seconds()
        if outputs and all(self._lights[each].switch.is_out(now) for each in outputs):
            light.go_dark()
        if "look" in given or change.transition or ("on" in given and not change.on):
            light.timed = None
        if change.look and change.seconds:
            light.start_timed_look(change.look, change.seconds, wakes=False)
        self._store(name, change, colour)
        for output in outputs:
            if not self.light(output).is_on:
                self._store(output, _SWITCH_ON)

    def flash(self, name: str, look: Look, seconds: float) -> None:
        """A timed look that shows even if the light is off, and leaves it so."""
        self._lights[name].start_timed_look(look, seconds, wakes=True)
        self._tell_of_light(name)

    def end_timed_look(self, name: str) -> None:
        self._lights[name].timed = None
        self._tell_of_light(name)

    def end_stored_look(self, name: str) -> None:
        """Have an output show its routes, or switch an input off. A timed look goes on."""
        if self.is_input_light(name):
            self._store(name, LightChange.model_construct(on=False))
        else:
            self._store(name, LightChange.model_construct(look=None))

    def change_input(self, name: str, change: InputChange) -> None:
        before = self.input(name)
        after = before.after(change)
        standing = self.timekeeper.standing(Changed("input", name))
        edge = by_hand.edge_after(before.enabled_edge, standing, after.enabled != before.enabled)
        enabled = after.enabled
        if not by_hand.holds(edge, standing):
            enabled = self._stored_input(name).enabled
        self.inputs[name] = after.model_copy(update={"enabled_edge": edge, "enabled": enabled})
        self._move_mute(name, change.transition)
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

    # These methods follow the config. The caller makes new plans, so nobody is told.

    def reload(self, config: Config, fps: Mapping[str, float]) -> None:
        """`fps` has the real rate of each output. Whatever is fading goes on."""
        self._rename(Places.of(config))
        self._config = config
        self._fps = fps
        blocks = {Changed("output", name): each for name, each in config.outputs.items()} | {
            Changed("input", name): each for name, each in config.inputs.items()
        }
        spans = {whose: each.timetable_spans for whose, each in blocks.items()}
        self.timekeeper.keep(config.place, spans)
        self._outputs_of = defaultdict(dict)
        for route in config.routes:
            self._outputs_of[route.input][route.output] = None
        before = self._lights
        self._lights = {}
        for name, setup in self._setups().items():
            light = before.get(name)
            if light and light.setup.is_output == setup.is_output:
                before.pop(name).set_up(setup, self.light(name))
            else:
                light = Light(setup, self.light(name), self._reactor, self._timed_look_ended)
            self._lights[name] = light
        for light in before.values():
            light.stop()
        self._mutes = {
            name: self._mutes.get(name) or Ramp(float(self.input(name).enabled))
            for name, settings in config.inputs.items()
            if not settings.is_light
        }
        for whose in blocks:
            self._obey_timetable(whose)
        for name, test in list(self.tests.items()):
            if name not in config.outputs or config.outputs[name].pixels != test.size:
                self._end_test(name)

    def stop(self) -> None:
        self.timekeeper.stop()
        for light in self._lights.values():
            light.stop()
        for name in list(self.tests):
            self._end_test(name)

    def _rename(self, places: Places) -> None:
        outputs = old_names(self.places.outputs, places.outputs, may_swap=True)
        inputs = old_names(self.places.inputs, places.inputs, may_swap=False)
        self.places = places
        self.outputs = moved(self.outputs, outputs)
        self.input_lights = moved(self.input_lights, inputs)
        self.inputs = moved(self.inputs, inputs)
        self._mutes = moved(self._mutes, inputs)
        lights = self._lights
        own = {name: each for name, each in lights.items() if each.setup.is_output}
        laid = {name: each for name, each in lights.items() if name not in own}
        self._lights = moved(own, outputs) | moved(laid, inputs)
        for light in set(lights.values()).difference(self._lights.values()):
            light.stop()
        for name in outputs.values():
            self._end_test(name)

    def _setups(self) -> dict[str, Setup]:
        chips = self._config.outputs
        setups = {
            name: Setup(
                True,
                chip.pixels,
                self._fps[name],
                chip.brightness,
                chip.usual_transition,
                chip.colours,
                None,
            )
            for name, chip in chips.items()
        }
        for name, settings in self._config.inputs.items():
            if settings.is_light:
                colours = max((chips[each].colours for each in self.outputs_of(name)), default=3)
                setups[name] = Setup(
                    False,
                    settings.size,
                    self.fps_of(name),
                    1.0,
                    settings.usual_transition,
                    colours,
                    _WHITE,
                )
        return setups

    def _store(self, name: str, change: LightChange, colour: Look | None = None) -> None:
        light = self._lights[name]
        before = self.light(name)
        after = before.after(change, colour)
        if not (change.seconds and after.same_as(before)):
            standing = self.timekeeper.standing(self._whose(name))
            edge = by_hand.edge_after(before.edge, standing, after.is_on != before.is_on)
            on = after.on if by_hand.holds(edge, standing) else self._stored_light(name).on
            kept = self.outputs if light.setup.is_output else self.input_lights
            kept[name] = after.model_copy(update={"edge": edge, "on": on})
        seconds = light.setup.transition if change.transition is None else change.transition
        if change.seconds or (light.setup.is_output and name in self.tests):
            seconds = 0.0
        light.go_to(after, seconds, change.model_fields_set)
        self._tell_of_light(name)

    def _stored_light(self, name: str) -> LightControls:
        if self.is_input_light(name):
            return self.input_lights.get(name) or InputLightControls.model_construct()
        return self.outputs.get(name) or LightControls.model_construct()

    def _stored_input(self, name: str) -> InputControls:
        return self.inputs.get(name) or InputControls.model_construct()

    def _move_mute(self, name: str, seconds: float | None = None) -> None:
        if seconds is None:
            seconds = self._config.inputs[name].usual_transition
        opacity = float(self.input(name).enabled)
        self._mutes[name] = self._mutes[name].toward(opacity, self._reactor.seconds(), seconds)

    def _pass_edge(self, whose: Changed) -> None:
        self._obey_timetable(whose)
        self._tell(whose)

    def _obey_timetable(self, whose: Changed) -> None:
        """Unlike a hand, the timetable does not switch on the outputs of a light."""
        if whose.kind == "input" and whose.name in self._mutes:
            self._move_mute(whose.name)
            return
        light = self._lights[whose.name]
        wanted = self.light(whose.name)
        if light.switch.target != wanted.is_on:
            if not wanted.is_on:
                light.timed = None
            light.go_to(wanted, light.setup.transition, named=set())

    def _timed_look_ended(self, light: Light) -> None:
        self._tell_of_light(next(name for name, each in self._lights.items() if each is light))

    def _end_test(self, name: str) -> None:
        if test := self.tests.pop(name, None):
            test.alarm.cancel()

    def _tell_of_light(self, name: str) -> None:
        self._tell(self._whose(name))

    def _whose(self, light: str) -> Changed:
        return Changed("input" if self.is_input_light(light) else "output", light)

    def _tell(self, changed: Changed) -> None:
        for listener in self.listeners:
            listener(changed)
