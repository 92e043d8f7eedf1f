"""The planner and the renderer on a fake clock, with models of the devices and the relays."""

import heapq
import itertools
import math

from ledbridge.config.model import OUTPUTS
from ledbridge.config.supplies import RelaySettings
from ledbridge.ground.errors import HostError
from ledbridge.outputs.base import Outcome
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Stack
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan
from ledbridge.strips.planner import Planner
from ledbridge.strips.renderer import Renderer
from ledbridge.strips.wire import Task

BEGAN = 9_000_000.0  # The bridge has been running for months.
# In these modes frames arrive, but the wire does not know it.
_UNCONFIRMED = {"doubts": Outcome.UNSURE, "refuses": Outcome.UNHEARD}


def supply(name="main", limit=math.inf, **relay):
    return SupplyPlan(name, limit, RelaySettings.model_validate(relay) if relay else None)


class Device:
    """A WS2801 strip. Its `mode` is works, fails, hangs or skips, or a key of _UNCONFIRMED."""

    def __init__(self, rig):
        self.rig, self.mode, self.write_seconds = rig, "works", 0.001
        self.levels = self.arriving = b""
        self.writes, self.opens, self.is_open, self.closed_at = [], 0, False, None
        self.line = None  # This is the relay that it is wired to.
        self._hung = None

    @property
    def milliamps(self):
        return max(sum(self.levels), sum(self.arriving)) * 20 / 255

    @property
    def powered(self):
        return self.line is None or self.rig.closed.get(self.line, False)

    def set(self, mode):
        self.mode = mode
        if mode != "hangs" and self._hung:
            job, self._hung = self._hung, None
            self.start(job)

    def start(self, job):
        if job.task is Task.CLOSE:
            self.is_open, self.closed_at = False, self.rig.elapsed
            self._end(job, Outcome.SKIPPED)
            return
        self.opens, self.is_open = self.opens + (not self.is_open), True
        if self.mode == "hangs":
            self._hung = job
        elif self.mode == "fails":
            job.fault, self.is_open = "cannot write: Input/output error.", False
            self._end(job, Outcome.SKIPPED)
        elif self.mode == "skips" or job.withdrawn:
            job.trouble = None if job.withdrawn else "it has stopped reading."
            self._end(job, Outcome.SKIPPED)
        elif job.task is Task.LOOK:
            self._end(job, Outcome.WRITTEN)
        else:
            assert self.powered, "a strip with no power was written to"
            self.writes.append((self.rig.elapsed, job.payload))
            self.arriving = job.payload + self.levels[len(job.payload) :]
            outcome = _UNCONFIRMED.get(self.mode, Outcome.WRITTEN)
            self.rig.after(self.write_seconds, lambda: self._arrive(job, outcome))

    def _arrive(self, job, outcome):
        self.levels, self.arriving = self.arriving, b""
        self._end(job, outcome)

    def _end(self, job, outcome):
        job.ended, job.outcome = self.rig.time, outcome
        if job.watched or outcome is not Outcome.WRITTEN:
            self.rig.wake()


class Line:
    def __init__(self, rig, name):
        self.rig, self.name = rig, name
        self.switch(None)

    def switch(self, closed):
        rig = self.rig
        if rig.line_fails:
            raise HostError("the line is taken.")
        if closed is not None:
            rig.switched.append((rig.elapsed, self.name, closed))
        rig.closed[self.name] = bool(closed)
        for device in rig.devices.values():
            if not device.powered:
                device.levels = device.arriving = b""

    def release(self):
        pass


class Rig:
    """It stands in for the renderer's thread. Time passes only in `run`."""

    def __init__(self, size=30, channels=3):
        self.time, self.steps, self.check = BEGAN, 0, lambda: None
        self.renderer, self.canvas = Renderer(), Canvas(size, channels)
        self.planner = Planner(self, lambda hardware: self.device(hardware.chip.target), self.now)
        self.devices, self.closed, self.switched, self.line_fails = {}, {}, [], False
        self._events, self._order, self._deadline = [], itertools.count(), BEGAN

    def now(self):
        return self.time

    @property
    def elapsed(self):
        return self.time - BEGAN

    def wake(self):
        self._deadline = self.time

    def post(self, change, urgent=True):
        change(self.time)
        if urgent:
            self.wake()

    def device(self, bus=0):
        path = f"/dev/spidev{bus}.0" if isinstance(bus, int) else bus
        return self.devices.setdefault(path, Device(self))

    def plan(self, name="strip", bus=0, supply=None, layers=None, **keys):
        """Ten pixels of the canvas go to each bus."""
        usual = {} if "host" in keys else {"type": "ws2801", "device": f"/dev/spidev{bus}.0"}
        keys = usual | {"pixels": 1} | keys
        chip = OUTPUTS.load(keys["type"]).model_validate(keys)
        taken = f"{10 * bus}-{self.canvas.size - 1}"
        route = Route.model_validate({"input": "a", "output": name, "input_pixels": taken})
        layers = [Layer(route, self.canvas, chip.pixels)] if layers is None else layers
        return Plan.of(name, Hardware.of(chip), Stack(layers, chip.pixels), supply)

    def reload(self, *plans):
        self.plans = {plan.name: plan for plan in plans}
        self.planner.reload(plans, lambda settings: Line(self, settings.line))
        return self

    def control(self, name, on=True, brightness=None, transition=None):
        plan = self.plans[name]
        stack = plan.stack if on else Stack([], plan.stack.size)
        wanted = Plan.of(name, plan.hardware, stack, plan.supply, brightness, on)
        self.planner.replan(wanted, transition)

    def show(self, levels, canvas=None):
        canvas = canvas or self.canvas
        with canvas:
            canvas.publish(bytes(levels))
            canvas._latest = canvas._latest._replace(published=self.time)

    def after(self, seconds, happen):
        heapq.heappush(self._events, (self.time + seconds, next(self._order), happen))

    def run(self, seconds, *events):
        """Each event is the seconds until it happens, and a function."""
        for event in events:
            self.after(*event)
        ends, spins = self.time + seconds, 0
        while (
            when := min(self._deadline, self._events[0][0] if self._events else ends + 1)
        ) <= ends:
            spins = spins if when <= self.time else 0
            assert spins < 50, "the renderer spins"
            self.time = max(self.time, when)
            if self._events and self._events[0][0] <= self.time:
                heapq.heappop(self._events)[2]()
            else:
                self._deadline, spins = math.inf, spins + 1
                deadline = self.renderer.step(self.time)
                self._deadline, self.steps = min(self._deadline, deadline), self.steps + 1
            self.check()
        self.time = ends
        return self

    def stop(self):
        self.post(self.renderer.stop)
        self.run(3)
        self.post(self.renderer.release_relays)

    def notices(self, name="strip"):
        (output := self.planner.outputs[name]).review()
        return " ".join(notice.text for notice in output.notices.current())
