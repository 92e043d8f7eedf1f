"""How much the rest of the bridge disturbs the clock of one strip of 300 pixels at 60 fps."""

import itertools
import signal
import time

from benchmarks import load, pictures, programs
from tests import grabbers
from tests.system.virtual_pi import strips

FPS = 60
_COLOUR = {"gamma": 2.2, "smoothing_ms": 60, "dither": True, "max_milliamps": 4000}
# Each has the pixels of a second strip, and what is done to the bridge meanwhile.
NEIGHBOURS = {
    "nothing": (0, "wait"),
    "a strip of 10,000": (10_000, "wait"),
    "a strip of 100,000": (100_000, "wait"),
    "a 4K grabber": (0, "grab"),
    "reloads": (300, "reload"),
}


def _config(other_pixels):
    outputs = {"strip": {"device": "/dev/spidev0.0", "pixels": 300}}
    if other_pixels:
        outputs["other"] = {"device": "virtual", "pixels": other_pixels}
    return {
        "inputs": {
            "rainbow": {"type": "pattern", "pattern": "rainbow", "pixels": 300},
            "tv": {"type": "picture", "layout": pictures.SIDES},
        },
        "outputs": {name: {"type": "ws2801", **keys, **_COLOUR} for name, keys in outputs.items()},
        "routes": [{"input": "rainbow", "output": name, "stretch": True} for name in outputs],
    }


def _grab(ends):
    message = grabbers.image(pictures.picture(1, 3840, 2160), 3840, 2160)
    with pictures.grabber() as line:
        while time.monotonic() < ends:
            line.sendall(message)
            line.recv(256)


def measure(neighbour, seconds):
    other_pixels, activity = NEIGHBOURS[neighbour]
    with programs.ledbridge(_config(other_pixels)) as running:
        began = time.monotonic()
        ends = began + seconds
        if activity == "grab":
            _grab(ends)
        while time.monotonic() < ends:
            if activity == "reload":
                running.process.send_signal(signal.SIGHUP)
            time.sleep(0.25)
    starts = [each.start for each in strips.transfers("spidev0.0") if began < each.start < ends]
    errors = [abs(later - earlier - 1 / FPS) for earlier, later in itertools.pairwise(starts)]
    return {
        "fps": len(starts) / seconds,
        "period error p50 ms": 1000 * load.percentile(errors, 0.5),
        "p99 ms": 1000 * load.percentile(errors, 0.99),
    }
