"""Random reloads, controls, lights and frames, over wires that fail, hang, skip and come back."""

import random

import pytest

from ledbridge.controls.light import Light, Setup
from ledbridge.controls.model import LightControls
from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.patterns import Look
from ledbridge.pixels.router import Layer, Route
from tests.strips.devices import BOARD_MODES
from tests.strips.rig import Rig, supply

LIMIT = 500
CHOICES = {
    "fps": [3, 23, 60, 200, 1000],
    "pacing": ["fixed", "immediate"],
    "dither": [False, True],
    "gamma": [1, 2.2],
    "smoothing_ms": [0, 0, 80],
    "on_exit": ["black", "hold"],
    "pixels": [10, 10, 9],
}


class Home:
    """Three strips on one supply with a relay. What must always hold is checked at every step."""

    def __init__(self, seed):
        self.chance, self.rig = random.Random(seed), Rig(30, 4)
        self.names, self.supply, self.count = ["a", "b", "c"], "main", 0
        self.relay = {"line": 17, "off_after": self.chance.choice([0, 0.4]), "warm_up": 0.05}
        self.outputs = {bus: self._settings() for bus in range(3)}
        self.controls = {}
        self.devices = [self.rig.device(bus) for bus in range(3)]
        for device, kind in zip(self.devices, ["spi", "plain", "board"], strict=True):
            device.kind = kind
            device.line, device.write_seconds = "GPIO17", self.chance.choice([0.0003, 0.004, 0.02])
        self.rig.check = self._check_limit
        setup = Setup(False, 4, 60, 1.0, 0.0, 3, Look())
        self.lamp = Light(setup, LightControls(on=False), self.rig.reactor, None)
        route = Route.model_validate({"input": "lamp", "output": "a", "output_pixels": "3-6"})
        self.lamp_route = Layer(route, Canvas(4), 9)
        self.reload()

    def _check_limit(self):
        assert sum(each.milliamps for each in self.devices) <= LIMIT + 1e-3

    def _settings(self):
        return {key: self.chance.choice(each) for key, each in CHOICES.items()}

    def reload(self):
        rig, main = self.rig, supply(self.supply, LIMIT, **self.relay)
        rig.reload(*(rig.plan(self.names[bus], bus, main, **s) for bus, s in self.outputs.items()))
        self._apply()

    def _apply(self):
        over = self.lamp.sheets_by(self.lamp_route)
        for name in self.rig.plans:
            self.rig.control(name, **self.controls.get(name, {}), over=over)

    def light(self, seconds=0, **wanted):
        """One light lies on a part of every strip."""
        self.lamp.go_to(LightControls(**wanted), seconds, set(wanted))
        self._apply()

    def control(self, bus, **wanted):
        self.controls[self.names[bus]] = wanted
        self._apply()

    def reconfigure(self, *kinds):
        self.count += 1
        kind, bus = self.chance.choice(kinds), self.chance.choice(list(self.outputs))
        if kind == "change":
            self.outputs[bus] = self._settings()
        elif kind == "rename":
            self.names[bus] = f"strip{self.count}"
        elif kind == "supply":
            self.supply = f"supply{self.count}"
        elif kind == "remove" and len(self.outputs) > 1:
            del self.outputs[bus]
        elif kind == "add":
            self.outputs = {each: self.outputs.get(each) or self._settings() for each in range(3)}
        self.reload()

    def wander(self, steps):
        pick = self.chance.choice
        for _ in range(steps):
            kind = pick(["send", "send", "send", "control", "light", "fault", "reload", "reload"])
            if kind == "send":
                levels = [pick([0, 255, 255, self.chance.randrange(256)]) for _ in range(3)]
                self.rig.show(level for level in levels for _ in range(40))
            elif kind == "control":
                on, brightness = self.chance.random() < 0.7, pick([None, 0.3, 1])
                fade = pick([0, 0, 0.3])
                self.control(
                    pick(list(self.outputs)), on=on, brightness=brightness, transition=fade
                )
            elif kind == "light":
                look = pick([None, Look(color="red"), Look(pattern="rainbow"), Look(white=255)])
                on = self.chance.random() < 0.7
                self.light(pick([0, 0.3, 1]), on=on, look=look, brightness=pick([1, 0.2, 0.001]))
            elif kind == "fault":
                device = pick(self.devices)
                modes = ["works"] * 4 + ["fails", "hangs", "hangs in opening"]
                device.set(pick([*modes, *BOARD_MODES[:2]] if device.kind == "board" else modes))
            else:
                self.reconfigure("change", "rename", "supply", "remove", "add")
            self.rig.run(pick([0, 0, 0.001, 0.005, 0.03, 0.06, 0.6]))

    def heal(self):
        for device in self.devices:
            device.set("works")
        self.reconfigure("add")
        self.light(on=False)
        for bus in range(3):
            self.control(bus)
        self.rig.show([255] * 120)
        self.rig.run(2.5)


@pytest.mark.parametrize("seed", range(12))
def test_the_limit_holds_no_strip_starves_off_opens_the_relay_and_a_reload_does_not_blink(seed):
    home = Home(seed)
    rig = home.rig
    for _ in range(2):
        home.wander(60)
        for bus in home.outputs:
            home.control(bus, on=False)
        rig.run(2.5)
        assert not rig.closed["GPIO17"], "every strip is off, and the relay is closed"
        home.wander(30)
        home.heal()
        drawn = [each.milliamps for each in home.devices]
        assert sum(drawn) > 0.97 * LIMIT and min(drawn) > 0.29 * LIMIT, f"starved: {drawn}"
        since, switches = rig.elapsed, len(rig.switched)
        for _ in range(8):
            home.reconfigure("change", "rename", "supply")
            rig.run(home.chance.choice([0, 0.002, 0.1]))
        firsts = [frame[0] for each in home.devices for when, frame in each.writes if when > since]
        assert min(firsts, default=255) > 55, "a strip that was kept has blinked"
        assert len(rig.switched) == switches
