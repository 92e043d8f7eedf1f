"""A WS2812 strip of 300 pixels in parts that are lights, with the whole colour stage."""

import time

from benchmarks import programs
from tests.process import http
from tests.system.virtual_pi import strips

PIXELS = 300
_COLOUR = {"gamma": 2.2, "smoothing_ms": 60, "dither": True, "max_milliamps": 4000}
# What is asked of each light, in turn, before the time is taken.
STATES = {
    "off": [],
    "still": [{"on": True, "look": {"color": "orange"}}],
    "fading": [
        {"on": True, "look": {"color": "orange"}},
        {"brightness": 0.1, "look": {"color": "blue"}, "transition": 60},
    ],
}


def _config(count):
    size = PIXELS // count
    strip = {"type": "ws2812", "device": "/dev/spidev0.0", "pixels": PIXELS, **_COLOUR}
    return {
        "inputs": {f"part{n}": {"type": "light", "pixels": size} for n in range(count)},
        "outputs": {"shelf": strip},
        "routes": [
            {"input": f"part{n}", "output": "shelf", "output_pixels": f"{at}-{at + size - 1}"}
            for n, at in enumerate(range(0, count * size, size))
        ],
    }


def measure(count, state, seconds):
    with programs.ledbridge(_config(count)) as running:
        for change in STATES[state]:
            for number in range(count):
                address = f"http://127.0.0.1:8088/api/inputs/part{number}"
                status, answer = http(address, "PATCH", change)
                assert status == 200, answer
        time.sleep(1)
        before, began = running.cpu_seconds(), time.monotonic()
        time.sleep(seconds)
        spent, ended = running.cpu_seconds() - before, time.monotonic()
        megabytes = running.megabytes()
    frames = sum(began <= each.start < ended for each in strips.transfers("spidev0.0"))
    return {
        "cpu %": 100 * spent / (ended - began),
        "least fps": frames / (ended - began),
        "MB": megabytes,
    }
