"""What a user changes on a running bridge. The page, the API, MQTT and the state file all use this.

Controls are kept by name, so they outlast a reload.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import StrictBool

from ledbridge.controls.overlays import Lamp, TestSettings, WiringTest
from ledbridge.ground.clock import Reactor
from ledbridge.ground.explain import block
from ledbridge.ground.settings import Settings
from ledbridge.ground.values import Share
from ledbridge.pixels.patterns import Look
from ledbridge.pixels.router import Layer

Kind = Literal["output", "input"]


class OutputControls(Settings):
    on: StrictBool = True
    brightness: Share | None = None  # None is the config's
    look: Annotated[Look, block(Look)] | None = None  # None is the routes


class InputControls(Settings):
    enabled: StrictBool = True
    hdr: StrictBool | None = None  # None is the config's


def look_fields(look: Look) -> dict[str, Any]:
    """As the API takes them."""
    fields: dict[str, Any] = {"pattern": look.pattern}
    if look.hue is not None:
        fields["hue"] = look.hue
    elif look.kelvin is not None:
        fields["kelvin"] = look.kelvin
    else:
        fields["color"] = f"#{bytes(look.rgb).hex()}"
    if look.white is not None:
        fields["white"] = look.white
    return fields | {"period": look.cycle_seconds}


def _given(change: Settings) -> dict[str, Any]:
    return {key: getattr(change, key) for key in change.model_fields_set}


class Controls:
    def __init__(self, reactor: Reactor) -> None:
        self.outputs: dict[str, OutputControls] = {}
        self.inputs: dict[str, InputControls] = {}
        self.tests: dict[str, WiringTest] = {}
        self.listeners: list[Callable[[Kind, str], None]] = []  # They are told what changed.
        self._lamps: dict[str, Lamp] = {}
        self._reactor = reactor

    def output(self, name: str) -> OutputControls:
        return self.outputs.get(name) or OutputControls.model_construct()

    def input(self, name: str) -> InputControls:
        return self.inputs.get(name) or InputControls.model_construct()

    def change_output(self, name: str, change: OutputControls) -> None:
        """Only the fields that were given are changed."""
        self.outputs[name] = self.output(name).model_copy(update=_given(change))
        self._changed("output", name)

    def change_input(self, name: str, change: InputControls) -> None:
        self.inputs[name] = self.input(name).model_copy(update=_given(change))
        self._changed("input", name)

    def start_test(
        self, output: str, settings: TestSettings, size: int, wiring: Layer | None
    ) -> None:
        _forget(self.tests, output)
        self.tests[output] = WiringTest(
            settings, size, wiring, self._reactor, lambda: self.end_test(output)
        )
        self._changed("output", output)

    def end_test(self, output: str) -> None:
        _forget(self.tests, output)
        self._changed("output", output)

    def layers(self, name: str, size: int, routes: list[Layer]) -> list[Layer]:
        """All that an output shows: its routes and its look unless it is off, and its test."""
        wanted = self.output(name)
        look, lamp, test = (
            wanted.look if wanted.on else None,
            self._lamps.get(name),
            self.tests.get(name),
        )
        if lamp and (lamp.settings is not look or lamp.size != size):
            _forget(self._lamps, name)
        if look and name not in self._lamps:
            self._lamps[name] = Lamp(look, size, self._reactor)
        if test and test.size != size:  # resized by a reload
            _forget(self.tests, name)
        overlays = (self._lamps.get(name), self.tests.get(name))
        drawn = [each.layer for each in overlays if each]
        return routes + drawn if wanted.on else drawn

    def keep_drawing(self, outputs: set[str]) -> None:
        """Stop the overlays of any other."""
        for name in (self.tests.keys() | self._lamps.keys()) - outputs:
            _forget(self.tests, name)
            _forget(self._lamps, name)

    def _changed(self, kind: Kind, name: str) -> None:
        for listener in self.listeners:
            listener(kind, name)


def _forget(overlays: dict[str, Any], name: str) -> None:
    if overlay := overlays.pop(name, None):
        overlay.alarm.cancel()
