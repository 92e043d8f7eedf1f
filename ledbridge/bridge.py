"""The bridge: builds inputs, routes and outputs from a config. Nothing else knows the whole.

Starting is applying a config to an empty bridge, and a reload is applying another. Whatever two
configs have in common keeps running.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from ledbridge.config.model import INPUTS, Config, WebSettings
from ledbridge.controls.state import StateFile
from ledbridge.controls.store import Controls
from ledbridge.ground.clock import Reactor
from ledbridge.ground.errors import HostError
from ledbridge.ground.notices import Notice, Notices
from ledbridge.ground.settings import Settings
from ledbridge.inputs.base import Input
from ledbridge.live.monitor import Monitor
from ledbridge.live.power import Power
from ledbridge.outputs import relay
from ledbridge.outputs.writer import Output
from ledbridge.pixels.composer import Composer
from ledbridge.pixels.router import Layer

FIRST_FRAME_SECONDS = 1.0
LAST_FRAME_SECONDS = 3.0


class Listener(Protocol):
    """An input, or the web service."""

    @property
    def name(self) -> str: ...
    @property
    def settings(self) -> Settings: ...
    def start(self) -> None: ...
    async def stop(self) -> None: ...


class Remote(Protocol):
    """A link to a broker, which the process keeps beside the bridge."""

    notices: Notices

    def report(self) -> dict[str, Any]: ...


def _clash(one: Settings, other: Settings) -> bool:
    return any(mine.overlaps(theirs) for mine in one.claims() for theirs in other.claims())


class Bridge:
    def __init__(
        self, reactor: Reactor, make_web: Callable[[WebSettings], Listener] | None = None
    ) -> None:
        self.reactor = reactor
        self.config = Config({}, {}, [], None)
        self.inputs: dict[str, Input[Any]] = {}
        self.outputs: dict[str, Output] = {}
        self.notices = Notices("bridge", reactor.seconds)
        self.refusal: list[str] = []  # why the latest reload was refused
        self.controls = Controls(reactor)
        self.controls.listeners.append(self._wire)
        self.mqtt: Remote | None = None
        self._state: StateFile | None = None
        self.power = Power()
        self.monitor = Monitor(reactor, self.power)
        self._make_web = make_web
        self._web: Listener | None = None
        self._layers: list[Layer] = []
        self._retired: list[Output] = []

    async def apply(self, config: Config) -> None:
        """Run this config. After a HostError, the one before runs on."""
        if problems := [f"{name}: {text}" for name, text in host_problems(config)]:
            raise HostError("\n".join(problems))
        inputs = {name: self._input_for(name, each) for name, each in config.inputs.items()}
        outputs = {name: self._output_for(name, chip) for name, chip in config.outputs.items()}
        web = self._web_for(config.web)
        await self._swap_listeners([*inputs.values(), *([web] if web else [])])
        leaving = [each for each in self.outputs.values() if each not in outputs.values()]
        arriving = [each for each in outputs.values() if each not in self.outputs.values()]
        self.config, self._web = config, web
        self.inputs, self.outputs = inputs, outputs
        self._layers = [
            Layer(route, inputs[route.input].canvas, outputs[route.output].chip.pixels)
            for route in config.routes
        ]
        self._keep_state(config.state_file)
        self.controls.keep_drawing(set(outputs))
        self._wire()
        self.power.apply(config, outputs, leaving)
        self._swap_outputs(leaving, arriving)
        self.monitor.watch(inputs.values(), outputs.values())

    def await_first_frames(self) -> None:
        deadline = time.monotonic() + FIRST_FRAME_SECONDS
        for output in self.outputs.values():
            output.tried.wait(max(deadline - time.monotonic(), 0))

    async def stop(self) -> None:
        self.monitor.stop()
        self.controls.keep_drawing(set())
        self._swap_outputs(list(self.outputs.values()), [])
        deadline = time.monotonic() + LAST_FRAME_SECONDS
        for output in self._retired:
            if not output.join(deadline - time.monotonic()):
                self.notices.fault(output.name, f"{output.name} hangs, and may stay lit")
        self.power.stop(self.outputs.values())
        await self._swap_listeners([])
        if self._state:
            self._state.close()

    def all_notices(self) -> list[Notice]:
        parts: list[Any] = [
            self,
            *self.outputs.values(),
            *self.inputs.values(),
            self._state,
            self.mqtt,
        ]
        boards = [*(each.notices for each in parts if each), *self.power.notices.values()]
        found = [notice for each in boards for notice in each.current()]
        found += [Notice("fault", "reload refused", text, math.inf) for text in self.refusal]
        found += [Notice("hint", "config", text, math.inf) for text in self.config.warnings]
        return sorted(found, key=lambda notice: notice.kind)

    def pictures_on(self, output: str) -> list[Layer]:
        """Its routes that lay a picture on a matrix, the highest last."""
        found = (
            each
            for each in self._layers
            if each.route.output == output and each.route.picture_width
        )
        return sorted(found, key=lambda layer: layer.route.priority)

    def _keep_state(self, path: str | None) -> None:
        if path != (self._state and self._state.path):
            if self._state:
                self._state.close(wait=0)
            self._state = StateFile(path, self.controls, self.reactor) if path else None

    def _input_for(self, name: str, settings: Any) -> Input[Any]:
        if name in self.inputs and self.config.inputs[name].same_as(settings):
            return self.inputs[name]
        try:
            made: Input[Any] = INPUTS.load(settings.type)(name, settings, self.reactor)
        except Exception as error:
            raise HostError(f"{name}: {cause_of(error)}") from error
        return made

    def _output_for(self, name: str, chip: Any) -> Output:
        if name in self.outputs and self.config.outputs[name].same_as(chip):
            return self.outputs[name]
        return Output(name, chip)

    def _web_for(self, settings: WebSettings | None) -> Listener | None:
        if settings is None or self._make_web is None:
            return None
        if self.config.web and self.config.web.listen == settings.listen:
            return self._web
        return self._make_web(settings)

    async def _swap_listeners(self, wanted: list[Listener]) -> None:
        running: list[Listener] = [*self.inputs.values(), *([self._web] if self._web else [])]
        leaving = [each for each in running if each not in wanted]
        arriving = [each for each in wanted if each not in running]
        # Ports fail most often, and opening a serial port or a pty leaves traces.
        arriving.sort(key=lambda each: any(c.kind == "file" for c in each.settings.claims()))
        # Whatever can open beside the old listeners goes first: its failure then disturbs nothing.
        blocked = [n for n in arriving if any(_clash(n.settings, o.settings) for o in leaving)]
        started: list[Listener] = []
        stopped: list[Listener] = []
        try:
            _start([each for each in arriving if each not in blocked], started)
            for each in leaving:
                await each.stop()
                stopped.append(each)
            _start(blocked, started)
        except HostError:
            for each in started:
                await each.stop()
            _start(stopped, [])
            raise

    def _swap_outputs(self, leaving: list[Output], arriving: list[Output]) -> None:
        for old in leaving:
            continued = any(new.continues(old) for new in arriving)
            old.stop(black=old.chip.on_exit == "black" and not continued)
        self._retired = [old for old in self._retired if not old.join(0)] + leaving
        for new in arriving:
            new.start(
                old for old in self._retired if _clash(new.chip, old.chip) or new.follows(old)
            )

    def _wire(self) -> None:
        """Give each output its layers, with the controls on top."""
        for name, each in self.inputs.items():
            wanted = self.controls.input(name)
            each.canvas.muted = not wanted.enabled
            each.set_hdr(wanted.hdr)
        watchers: dict[Any, list[Callable[[], None]]] = {i.canvas: [] for i in self.inputs.values()}
        for name, output in self.outputs.items():
            chip = output.chip
            routes = [layer for layer in self._layers if layer.route.output == name]
            layers = self.controls.layers(name, chip.pixels, routes)
            brightness = self.controls.output(name).brightness
            output.colour.brightness = chip.brightness if brightness is None else brightness
            output.composer = Composer(layers, chip.pixels, chip.colours)
            if chip.pacing == "immediate":
                for canvas in {layer.canvas for layer in layers}:
                    watchers.setdefault(canvas, []).append(output.waker(canvas))
                output.wake()
        for canvas, wakes in watchers.items():
            canvas.watchers = wakes


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, HostError) else f"cannot start: {error!r}"


def _start(listeners: Iterable[Listener], started: list[Listener]) -> None:
    for each in listeners:
        try:
            each.start()
        except Exception as error:
            raise HostError(f"{each.name}: {cause_of(error)}") from error
        started.append(each)


def host_problems(config: Config) -> Iterator[tuple[str, str]]:
    """The outputs and supplies that this machine can never drive, and why."""
    for name, supply in config.supplies.items():
        try:
            if supply.relay and not config.is_virtual:
                relay.library()
        except HostError as error:
            yield name, str(error)
    for name, chip in config.outputs.items():
        try:
            if not chip.virtual:
                chip.check_host()
        except Exception as error:
            yield name, cause_of(error)
