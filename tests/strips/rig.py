"""The whole way out on a fake clock: the real outlet, renderer, wires and relays, on models."""

import functools
import math
from dataclasses import replace

from ledbridge.config.model import OUTPUTS
from ledbridge.config.supplies import RelaySettings
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.ramp import Ramp
from ledbridge.pixels.router import Layer, Route
from ledbridge.strips.outlet import Outlet
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan
from tests.bench import stack_of
from tests.strips.devices import Leds, Line
from tests.strips.machine import BEGAN, Machine, Reactor

__all__ = ["BEGAN", "Rig", "supply"]

_MOST_STEPS_AT_ONCE = 50


def supply(name="main", limit=math.inf, **relay):
    return SupplyPlan(name, limit, RelaySettings.model_validate(relay) if relay else None)


@functools.cache
def _on_the_rig(kind):
    """A type of output that opens a model, on the rig that its private attribute names."""

    class Modelled(OUTPUTS.load(kind)):
        _rig: object = None

        def open(self):
            return self._rig.device(self.target).open(self)

    return Modelled


class Rig(Machine):
    def __init__(self, size=30, channels=3, kind="spi"):
        """`kind` is that of its devices, as in `Leds`."""
        super().__init__()
        self.canvas = Canvas(size, channels)
        self.kind = kind
        self.devices, self.closed, self.switched = {}, {}, []
        self.line_mode = "works"
        self.steps = 0
        self.expects_bugs = False
        self._complaints = []
        self._steps_at = None, 0
        self.reactor = Reactor(self)
        self.outlet = Outlet(self.reactor, self)
        self.planner, self.renderer = self.outlet._planner, self.outlet._renderer
        self.renderer.step = functools.partial(self._step, self.renderer.step)
        self.outlet._thread.start()

    def _step(self, step, now):
        self.steps += 1
        self._steps_at = now, self._steps_at[1] + 1 if now == self._steps_at[0] else 0
        self.expect(self._steps_at[1] < _MOST_STEPS_AT_ONCE, "the renderer spins")
        if self._complaints:
            self.sleep(1)
        return step(now)

    def expect(self, holds, complaint):
        """An assertion would be caught by the very guards that are under test."""
        if not holds:
            self._complaints.append(complaint)

    def run(self, seconds, *events):
        super().run(seconds, *events)
        assert not self._complaints, self._complaints
        bugs = [self.outlet._thread.bug, *(each.bug for each in self.renderer.strips)]
        assert self.expects_bugs or not any(bugs), bugs
        return self

    def device(self, bus=0):
        path = f"/dev/spidev{bus}.0" if isinstance(bus, int) else bus
        if path not in self.devices:
            self.devices[path] = Leds(self, self.kind)
        return self.devices[path]

    def plan(self, name="strip", bus=0, supply=None, layers=None, **keys):
        """Ten pixels of the canvas go to each bus."""
        usual = {} if "host" in keys else {"type": "ws2801", "device": f"/dev/spidev{bus}.0"}
        keys = usual | {"pixels": 1} | keys
        chip = _on_the_rig(keys["type"]).model_validate(keys)
        chip._rig = self
        if layers is None:
            taken = f"{10 * bus}-{self.canvas.size - 1}"
            route = Route.model_validate({"input": "a", "output": name, "input_pixels": taken})
            layers = [Layer(route, self.canvas, chip.pixels)]
        return Plan.of(name, Hardware.of(chip), stack_of(layers, chip.pixels), supply)

    def reload(self, *plans):
        self.plans = {plan.name: plan for plan in plans}
        self.planner.reload(plans, lambda settings: Line(self, settings.line))
        return self

    def control(self, name, on=True, brightness=None, transition=0, over=()):
        """The sheets `over` lie on top of its routes."""
        plan, present = self.plans[name], self.planner.outputs[name].plan.stack
        usual = plan.hardware.chip.brightness
        dimmer = present.brightness or Ramp(usual)
        stack = replace(
            plan.stack,
            sheets=(*plan.stack.sheets, *over),
            switch=present.switch.toward(float(on), self.time, transition),
            brightness=dimmer.toward(brightness or usual, self.time, transition),
        )
        self.planner.replan(replace(plan, stack=stack))

    def show(self, levels, canvas=None):
        canvas = canvas or self.canvas
        with canvas:
            canvas.publish(bytes(levels))
            canvas._latest.published = self.time

    def stop(self):
        self.outlet.stop()
        self.run(0)

    def notices(self, name="strip"):
        found = self.outlet.all_notices()
        return " ".join(notice.text for notice in found if notice.subject == name)
