"""The bridge: builds all that a config names. Nothing else knows the whole.

Starting is applying a config to an empty bridge, and a reload is applying another. Whatever two
configs have in common keeps running.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from ledbridge.config.model import INPUTS, Config
from ledbridge.controls.model import Changed
from ledbridge.controls.state import Retained, StateFile
from ledbridge.controls.store import Controls
from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError, cause_of
from ledbridge.ground.notices import Notice, Notices
from ledbridge.inputs.base import Input, Retuning, guarded
from ledbridge.inputs.pattern import PatternInput
from ledbridge.inputs.player import Cue, Player
from ledbridge.listeners import Listeners
from ledbridge.monitor import Monitor
from ledbridge.pixels.router import Layer
from ledbridge.services import Service, Services
from ledbridge.strips import gpio
from ledbridge.strips.outlet import Outlet
from ledbridge.strips.output import Output
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan

_GOODBYE_SECONDS = 1.0

MakeService = Callable[["Bridge"], Service]


class Bridge:
    def __init__(self, reactor: Reactor, services: Mapping[str, MakeService] | None = None) -> None:
        """`services` are listed under their keys in the config. They lie above this module."""
        self.reactor = reactor
        self.config = Config({}, {}, [], None)
        self.inputs: dict[str, Input[Any]] = {}
        self._listeners = Listeners(reactor)
        self.outlet = Outlet(reactor)
        self.notices = Notices("bridge", reactor.seconds)
        self.refusal: list[str] = []  # These are the reasons why the latest reload was refused.
        self.controls = Controls(reactor)
        self.controls.listeners.append(self._control_changed)
        makers = {key: partial(make, self) for key, make in (services or {}).items()}
        self.services = Services(makers, self.notices)
        self.retained = Retained()
        self._state: StateFile | None = None
        self.monitor = Monitor(reactor, self.outlet)
        self._routes: dict[str, list[Layer]] = {}  # These are by the name of their output.

    @property
    def outputs(self) -> dict[str, Output]:
        return self.outlet.outputs

    @property
    def is_starting(self) -> bool:
        """Whether no config has been applied yet. Every config has an output."""
        return not self.outputs

    @property
    def is_stopping(self) -> bool:
        return self._listeners.stopping

    async def apply(self, config: Config) -> None:
        """Run this config. After a HostError, the one before runs on."""
        if problems := [f"{name}: {text}" for name, text in host_problems(config)]:
            raise HostError("\n".join(problems))
        inputs, retunings = self._inputs_for(config)
        hardware = {name: self._hardware_for(name, chip) for name, chip in config.outputs.items()}
        services = self.services.prepare(config)
        await self._listeners.swap([*inputs.values(), *services.all_ports()], retunings)
        # From here on, the config cannot be refused.
        for source, retuning in retunings.items():
            guarded(source, retuning.finish)
        self._routes = self._compile_routes(config, inputs)
        self._keep_state(config.state_file)
        self.config = config
        self.inputs = inputs
        self.refusal = []
        self.controls.reload(
            config, {name: each.timing.real_fps for name, each in hardware.items()}
        )
        if self._state:
            self._state.save_soon()
        for name in inputs:
            self._control_input(name)
        supplies = _supplies_by_output(config)
        plans = [self._plan(name, each, supplies.get(name)) for name, each in hardware.items()]
        self.outlet.reload(plans, inputs.values(), config.is_virtual)
        self.monitor.watch(inputs.values())
        self.services.commit(services, config)

    def darken(self) -> None:
        """Begin to stop, with the blackout. A signal's handler or another thread may call this."""
        self._listeners.stopping = True
        self.outlet.darken()

    async def stop(self) -> None:
        """A plugin's `close` may never return, so all that must be done comes before it."""
        self.darken()
        goodbyes = self.services.stop()
        self.monitor.stop()
        self.controls.stop()
        self.outlet.stop()
        if self._state:
            self._state.close()
        await self._listeners.close_all()
        for goodbye in goodbyes:
            goodbye.join(_GOODBYE_SECONDS)

    def all_notices(self) -> list[Notice]:
        parts: list[Any] = [self, *self.inputs.values(), self._state]
        found = self.outlet.all_notices() + self.services.current_notices()
        found += self._listeners.current_notices()
        found += [notice for each in parts if each for notice in each.notices.current()]
        found += [Notice("fault", "reload refused", text, math.inf) for text in self.refusal]
        found += [Notice("hint", "config", text, math.inf) for text in self.config.warnings]
        return sorted(found, key=lambda notice: notice.kind)

    def pictures_on(self, output: str) -> list[Layer]:
        """Its routes that lay a picture on a matrix, the highest last."""
        found = [each for each in self._routes[output] if each.route.picture_width]
        return sorted(found, key=lambda layer: layer.route.priority)

    def _keep_state(self, path: str | None) -> None:
        """A file that a reload names is given the live controls, and has no say in them."""
        if path != (self._state.path if self._state else None):
            if self._state:
                self._state.close(wait=0)
            self._state = (
                StateFile(path, self.controls, self.retained, self.reactor) if path else None
            )
            if self._state and self.is_starting:
                self._state.load()

    def _inputs_for(self, config: Config) -> tuple[dict[str, Input[Any]], dict[Any, Retuning]]:
        """An input goes on if it is unchanged, or if it can be retuned, under whatever name."""
        sound = {
            name: source
            for name, source in self.inputs.items()
            if source not in self._listeners.deaf
        }
        kept = {
            name: source
            for name, source in sound.items()
            if name in config.inputs and source.settings.runs_like(config.inputs[name])
        }
        spare = [each for each in sound.values() if each not in kept.values()]
        inputs = {}
        retunings = {}
        for name, settings in config.inputs.items():
            source = kept.get(name)
            for old in [each for each in spare if each.settings.type == settings.type]:
                if source is None and (retuning := guarded(old, old.retuning, name, settings)):
                    source = old
                    spare.remove(old)
                    retunings[old] = retuning
            inputs[name] = source or self._new_input(name, settings)
        return inputs, retunings

    def _new_input(self, name: str, settings: Any) -> Input[Any]:
        try:
            made: Input[Any] = INPUTS.load(settings.type)(name, settings, self.reactor)
        except Exception as error:
            raise HostError(f"{name}: {cause_of(error)}") from error
        return made

    def _hardware_for(self, name: str, chip: Any) -> Hardware:
        if name in self.outputs and self.outputs[name].chip.same_as(chip):
            return self.outputs[name].plan.hardware
        try:
            return Hardware.of(chip)
        except Exception as error:
            raise HostError(f"{name}: {cause_of(error)}") from error

    def _compile_routes(
        self, config: Config, inputs: dict[str, Input[Any]]
    ) -> dict[str, list[Layer]]:
        """A route that has not changed keeps its layer."""
        compiled: dict[str, list[Layer]] = {name: [] for name in config.outputs}
        for route in config.routes:
            layers = compiled[route.output]
            canvas = inputs[route.input].canvas
            size = config.outputs[route.output].pixels
            grid = config.inputs[route.input].canvas_shape
            before = self._routes.get(route.output, [])[len(layers) : len(layers) + 1]
            if before and before[0].serves(route, canvas, size, grid):
                layers.append(before[0])
            else:
                layers.append(Layer(route, canvas, size, grid))
        return compiled

    def _control_changed(self, changed: Changed) -> None:
        outputs: Iterable[str] = [changed.name]
        if changed.kind == "input":
            self._control_input(changed.name)
            outputs = self.controls.outputs_of(changed.name)
        for name in outputs:
            before = self.outputs[name].plan
            self.outlet.replan(self._plan(name, before.hardware, before.supply))

    def _control_input(self, name: str) -> None:
        source = self.inputs[name]
        controls = self.controls
        if isinstance(source, PatternInput):
            opacity = controls.opacity_of(name)
            source.draw_at(controls.fps_of(name), math.inf if opacity.target else opacity.ends)
        elif isinstance(source, Player):
            guarded(source, self._cue, source, Changed("input", name))
        guarded(source, source.set_hdr, controls.input(name).hdr)

    def _cue(self, show: Player[Any], whose: Changed) -> None:
        controls = self.controls
        opacity = controls.opacity_of(whose.name)
        standing = controls.timekeeper.standing(whose)
        if not opacity.target:
            next_span = standing.until if standing and not standing.is_on else math.inf
            show.rest_from(opacity.ends, next_span)
        elif standing and not controls.is_by_hand(whose):
            show.play(Cue(standing.since))
        else:
            show.play(Cue())

    def _plan(self, name: str, hardware: Hardware, supply: SupplyPlan | None) -> Plan:
        return Plan.of(name, hardware, self.controls.stack(name, self._routes[name]), supply)


def _supplies_by_output(config: Config) -> dict[str, SupplyPlan]:
    return {
        output: SupplyPlan(name, supply.max_milliamps or math.inf, supply.relay)
        for name, supply in config.supplies.items()
        for output in supply.outputs
    }


def host_problems(config: Config) -> Iterator[tuple[str, str]]:
    """The outputs and supplies that this machine can never drive, and why."""
    for name, supply in config.supplies.items():
        try:
            if supply.relay and not config.is_virtual:
                gpio.library()
        except HostError as error:
            yield name, str(error)
    for name, chip in config.outputs.items():
        try:
            if not chip.virtual:
                chip.check_host()
        except Exception as error:
            yield name, cause_of(error)
