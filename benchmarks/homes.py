"""Three installations as people set them up, with the whole colour stage and the default pacing.

A sACN desk sends a moving picture at 60 fps to strips of 300 pixels. `one` is a WS2812 strip,
`buses` is eight of them on one supply, and `boards` is thirty DDP boards.
"""

import math
import socket
import sys
import time

from benchmarks import boards, load, programs
from tests.packets import Desk
from tests.system.virtual_pi import strips

STRIPS = {"one": 1, "buses": 8, "boards": 30}
PIXELS, FPS = 300, 60

_COLOUR = {"gamma": 2.2, "smoothing_ms": 60, "dither": True, "max_milliamps": 4000}
_RAMP = bytes(range(256)) * 3
_WARM_FRAMES = 3 * FPS  # The clocks lock to the desk during these.


def _universes(home):
    return math.ceil(STRIPS[home] * PIXELS / 170)


def _config(home, wires):
    outputs = {f"s{n}": {**wire, **_COLOUR, "pixels": PIXELS} for n, wire in enumerate(wires)}
    config = {
        "inputs": {"desk": {"type": "sacn", "universes": f"1-{_universes(home)}"}},
        "outputs": outputs,
        "routes": [
            {
                "input": "desk",
                "input_pixels": f"{n * PIXELS}-{(n + 1) * PIXELS - 1}",
                "output": name,
            }
            for n, name in enumerate(outputs)
        ],
    }
    if home == "buses":
        config["supplies"] = {"main": {"outputs": list(outputs), "max_milliamps": 20_000}}
    return config


def _play(universes):
    """Sends one frame, at its time, for each step of the iterator."""
    desk, began, frame = Desk(), time.monotonic(), 0
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        while True:
            burst = [
                desk.data(universe, _RAMP[(3 * frame + universe) % 256 :][:510])
                for universe in range(1, universes + 1)
            ]
            load.sleep_until(began + frame * load.DRIFT / FPS)
            for datagram in burst:
                out.sendto(datagram, load.BRIDGE)
            frame += 1
            yield


def measure(home, seconds, command=None):
    """`command` is another ledbridge to run, instead of this checkout."""
    count = STRIPS[home]
    devices = [] if home == "boards" else [f"spidev{bus}.0" for bus in range(count)]
    with boards.listening(count - len(devices)) as listeners:
        wires = [{"type": "ws2812", "device": f"/dev/{device}"} for device in devices]
        wires += [board.output for board in listeners]
        with programs.ledbridge(_config(home, wires), command=command) as running:
            desk = _play(_universes(home))
            for _ in range(_WARM_FRAMES):
                next(desk)
            for board in listeners:
                board.frames()
            before, began = running.cpu_seconds(), time.monotonic()
            for _ in range(round(seconds * FPS)):
                next(desk)
            spent, ended = running.cpu_seconds() - before, time.monotonic()
            frames = [len(board.frames()) for board in listeners]
            megabytes = running.megabytes()
            desk.close()
    for device in devices:
        frames.append(sum(began <= each.start < ended for each in strips.transfers(device)))
    if not min(frames):
        sys.exit(f"an output sent nothing\n{running.log}")
    return {
        "cpu %": 100 * spent / (ended - began),
        "least fps": min(frames) / (ended - began),
        "MB": megabytes,
    }
