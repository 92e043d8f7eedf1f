"""A whole bridge on the rig's fake clock, with virtual strips whose frames are recorded."""

from unittest import mock

import numpy as np
import yaml

from ledbridge import bridge
from ledbridge.controls.model import InputChange, LightChange
from tests.bench import apply
from tests.strips.rig import Rig

FILM = {"type": "pattern", "color": "black"}  # It needs no port, and a test publishes for it.


class Room(Rig):
    """By default, the input `film` is routed to the output `strip`."""

    def __init__(self, pixels=1, lights=None, film=None, supply=None, others=(), **keys):
        """Each of the `lights` has the keys of its route, and `others` are more such strips."""
        super().__init__()
        with mock.patch.object(bridge, "Outlet", lambda _: self.outlet):
            self.bridge = bridge.Bridge(self.reactor)
        self.controls = self.bridge.controls
        names, lights = ["strip", *others], lights or {}
        usual = {"type": "ws2801", "device": "virtual", "pixels": pixels}
        self.config = {
            "inputs": {"film": FILM | {"pixels": pixels} | (film or {})}
            | {name: {"type": "light", "pixels": pixels} for name in lights},
            "outputs": dict.fromkeys(names, usual | keys),
            "routes": [{"input": "film", "output": name} for name in names]
            + [{"input": name, "output": "strip"} | route for name, route in lights.items()],
            "supplies": {"main": {"outputs": names} | supply} if supply else {},
        }
        self.apply()
        self.bridge.inputs["film"]._draw = lambda: None
        self.film.clear()
        self.run(0.1)

    @property
    def film(self):
        return self.bridge.inputs["film"].canvas

    def apply(self):
        apply(self.bridge, yaml.safe_dump(self.config))

    def play(self, *levels):
        self.show(levels, self.film)
        return self

    def change(self, name="strip", **keys):
        self.controls.change_light(name, LightChange.model_validate(keys))
        return self

    def mute(self, muted=True, **keys):
        self.controls.change_input("film", InputChange(enabled=not muted, **keys))
        return self

    def levels(self, name="strip"):
        return self.bridge.outputs[name].shown.ravel().tolist()

    def watch(self, seconds, *names):
        """A row of levels now, and one for each sixtieth of a second."""
        rows = []
        for tick in range(round(60 * seconds) + 1):
            self.run(1 / 60 if tick else 0)
            rows.append([level for name in names or ["strip"] for level in self.levels(name)])
        return np.array(rows)
