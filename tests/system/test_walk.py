"""Random reloads, controls, frames and device faults. What must hold is read off the wire."""

import json
import random
import time

import pytest

from tests.process import send
from tests.system.rig import gpio_chip, on_the_pi, switched
from tests.system.virtual_pi import strips
from tests.waiting import until

pytestmark = on_the_pi

LIMIT = 500
CHOICES = {
    "fps": [23, 60, 200],
    "pacing": ["fixed", "immediate"],
    "dither": [False, True],
    "gamma": [1, 2.2],
    "smoothing_ms": [0, 0, 80],
    "on_exit": ["black", "hold"],
    "pixels": [10, 10, 9],
}
CONTROLS = {
    "on": [True, True, False],
    "look": [None, None, {"color": "white"}, {"pattern": "rainbow"}],
    "brightness": [None, 0.3, 1],
}
RELOADS = ["change", "change", "rename", "supply", "remove", "add"]
STEPS = ["send"] * 5 + [*CONTROLS, "test", "fail", *RELOADS]


class Walk:
    def __init__(self, run, folder, seed):
        self.chance, self.folder = random.Random(seed), folder
        self.names, self.supply = ["a", "b", "c"], "main"
        self.outputs = {bus: self.output(bus) for bus in range(3)}
        self.bridge = run(self.config(), env=gpio_chip())

    def output(self, bus):
        keys = {key: self.chance.choice(each) for key, each in CHOICES.items()}
        return {"type": "ws2801", "device": f"/dev/spidev{bus}.0"} | keys

    def config(self):
        outputs = {self.names[bus]: each for bus, each in self.outputs.items()}
        source = {"type": "udp", "pixels": 30, "timeout": "never", "format": "rgbw"}
        relay = {"line": 17, "off_after": 0.4, "warm_up": 0.05}
        supply = {"outputs": list(outputs), "max_milliamps": LIMIT, "relay": relay}
        routes = [
            {"input": "source", "output": self.names[bus], "input_pixels": f"{10 * bus}-29"}
            for bus in self.outputs
        ]
        config = {"inputs": {"source": source}, "outputs": outputs, "routes": routes}
        state = str(self.folder / "state.json")
        return json.dumps(config | {"supplies": {self.supply: supply}, "state_file": state})

    def call(self, method, path, **fields):
        status, answer = self.bridge.ask(f"/api/{path}", method, fields)
        assert status == 200, answer

    def reload(self, step, bus, number):
        if step == "change":
            self.outputs[bus] = self.output(bus)
        elif step == "rename":
            self.names[bus] = f"strip{number}"
        elif step == "supply":
            self.supply = f"supply{number}"
        elif step == "remove" and len(self.outputs) > 1:
            del self.outputs[bus]
        elif step == "add":
            self.outputs = {each: self.outputs.get(each) or self.output(each) for each in range(3)}
        self.bridge.write(self.config())
        self.call("POST", "reload")

    def step(self, number):
        pick = self.chance.choice
        step, bus = pick(STEPS), pick(list(self.outputs))
        if step == "send":
            levels = [pick([0, 255, 255, self.chance.randrange(256)]) for _ in range(3)]
            send(19446, bytes(level for level in levels for _ in range(40)))
        elif step in CONTROLS:
            self.call("PATCH", f"outputs/{self.names[bus]}", **{step: pick(CONTROLS[step])})
        elif step == "test":
            self.call("PUT", f"outputs/{self.names[bus]}/test", seconds=0.2)
        elif step == "fail":
            (flag := strips.log_path(f"spidev{bus}.0", "fail")).touch()
            time.sleep(0.05)
            flag.unlink()
        else:
            self.reload(step, bus, number)
        time.sleep(pick([0, 0.005, 0.03, 0.06]))


def draws(bus):
    return [(each.start, sum(each.data) * 20 / 255) for each in strips.transfers(f"spidev{bus}.0")]


def none_is_starved():
    drawn = [draws(bus)[-1][1] if draws(bus) else 0 for bus in range(3)]
    return sum(drawn) > 0.9 * LIMIT and min(drawn) > 0.25 * LIMIT


@pytest.mark.parametrize("seed", [1, 3])
def test_any_order_of_reloads_controls_and_faults(run, tmp_path, seed):
    walk = Walk(run, tmp_path, seed)
    for number in range(150):
        walk.step(number)
    walk.reload("add", 0, 0)
    for name in walk.names:
        walk.call("PATCH", f"outputs/{name}", on=True, look={"color": "white"}, brightness=None)
    time.sleep(1)
    until(none_is_starved)
    for name in walk.names:
        walk.call("PATCH", f"outputs/{name}", on=False)
    until(lambda: switched()[-1][1] == "set 0")
    events = [(at, -1, word == "set 1") for at, word in switched()]
    events += [(at, bus, milliamps) for bus in range(3) for at, milliamps in draws(bus)]
    drawn, closed = [0, 0, 0], False
    for _, bus, value in sorted(events):
        if bus < 0:
            closed, drawn = value, drawn if value else [0, 0, 0]
        else:
            drawn[bus] = value
            assert closed, "a strip with no power was written to"
            assert sum(drawn) <= LIMIT + 0.01
