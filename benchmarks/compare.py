"""Plays each load to OLA and to ledbridge in turn, and prints medians and ratios."""

import argparse
import functools
import re
import statistics
import subprocess
import sys
import time

from benchmarks import homes, lights, load, neighbours, onward, pictures, programs, rooms
from tests.system.virtual_pi import strips

FPS = 60
_COLOUR = {"gamma": 2.2, "smoothing_ms": 100, "dither": True, "max_milliamps": 3000}
# No bridge at all: the least that this machine charges Python for one strip.
_BARE_LOOP = """
import os, time, spidev
spi = spidev.SpiDev(0, 0)
spi.max_speed_hz = 2_700_000
while True:
    time.sleep(-time.monotonic() % (1 / 60))
    os.write(spi.fileno(), bytes(3840))
"""


def against_ola(who, buses, per_bus, seconds, sender="burst"):
    if who in ("OLA", "floor"):
        program = (programs.olad if who == "OLA" else programs.floor)(buses, per_bus)
    else:
        program = programs.ledbridge(programs.bridge_config(buses, per_bus, FPS, who))
    with program as running:
        played = load.play(running, buses * per_bus, FPS, seconds, sender)
    return load.read_wire(played, buses, per_bus, FPS)


def one_strip(**keys):
    return {
        "inputs": {"desk": {"type": "sacn", "universes": "1-2", "pixels": 300}},
        "outputs": {"s": {"type": "ws2812", "device": "/dev/spidev0.0", "pixels": 300, **keys}},
        "routes": [{"input": "desk", "output": "s"}],
    }


def idle(start, seconds):
    with start() as running:
        before = running.cpu_seconds()
        time.sleep(seconds)
        return {"cpu %": 100 * (running.cpu_seconds() - before) / seconds}


def colour(seconds, **keys):
    ramp = bytes(range(256)) * 3
    with programs.ledbridge(one_strip(**keys)) as running:
        played = load.play(running, 2, FPS, seconds, levels=lambda frame: ramp[frame % 256 :][:510])
    return {"cpu %": 100 * played.cpu}


def scale(per_bus, seconds):
    with programs.ledbridge(programs.bridge_config(8, per_bus, 40, virtual=True)) as running:
        played = load.play(running, 8 * per_bus, 40, seconds)
        lost = 8 * per_bus * played.frames - running.status()["inputs"]["desk"]["packets"]
    return {"cpu ms a frame": 1000 * played.cpu / 40, "packets lost": lost, "MB": played.megabytes}


def start_up():
    began = time.monotonic()
    with programs.ledbridge(one_strip()):
        return {"seconds": strips.transfers("spidev0.0")[0].start - began}


def measurements(seconds, hyperiond, before):
    """(the name of a row, the row that it is compared with, how to measure it)."""
    loads = [(f"64 universes, {each}", 8, 8, each) for each in load.SENDERS]
    for name, buses, per_bus, sender in [*loads, ("2 universes", 1, 2, "burst")]:
        for who in ("OLA", "floor", "fixed", "immediate"):
            measure = functools.partial(against_ola, who, buses, per_bus, seconds, sender)
            yield f"{name}, {who}", None if who == "OLA" else f"{name}, OLA", measure
    hosts = {"Hyperion": lambda: pictures.hyperiond(hyperiond)} if hyperiond else {}
    for width, height in ((80, 45), (320, 180), (1280, 720)):
        for who, start in (hosts | {"ledbridge": pictures.ledbridge}).items():
            name = f"pictures of {width}x{height}"
            measure = functools.partial(pictures.measure, start, width, height, seconds)
            yield f"{name}, {who}", None if who == "Hyperion" else f"{name}, Hyperion", measure
    for home in homes.STRIPS:
        name, measure = f"home {home}", functools.partial(homes.measure, home, seconds)
        if before:
            yield f"{name}, before", None, functools.partial(measure, before)
        yield f"{name}, ledbridge", f"{name}, before", measure
    for name, count in (("1 room", 1), ("8 rooms", 8)):
        measure = functools.partial(rooms.measure, count, seconds)
        if hyperiond:
            yield f"{name}, Hyperion", None, functools.partial(measure, hyperiond)
        yield f"{name}, ledbridge", f"{name}, Hyperion", measure
    every_key = functools.partial(rooms.measure, 1, seconds, **rooms.EVERY_KEY)
    yield "1 room, every picture key", "1 room, ledbridge", every_key
    for count in (1, 16, 100):
        for state in lights.STATES:
            measure = functools.partial(lights.measure, count, state, seconds)
            yield f"{count} lights, {state}", None, measure
    for name in neighbours.NEIGHBOURS:
        yield f"beside {name}", None, functools.partial(neighbours.measure, name, seconds)
    yield "sACN onward, OLA", None, lambda: onward.sacn("OLA", seconds)
    yield "sACN onward, ledbridge", "sACN onward, OLA", lambda: onward.sacn("ledbridge", seconds)
    yield "3 DDP outputs", None, lambda: onward.ddp(3, seconds)
    yield "30 DDP outputs", "3 DDP outputs", lambda: onward.ddp(30, seconds)
    yield "no input", None, lambda: idle(lambda: programs.ledbridge(one_strip()), seconds)
    yield "no input, a bare loop", None, lambda: idle(lambda: programs.python(_BARE_LOOP), seconds)
    yield "one strip", None, lambda: colour(seconds)
    yield "one strip, colour stage", "one strip", lambda: colour(seconds, **_COLOUR)
    yield "64 universes, virtual", None, lambda: scale(8, seconds)
    yield "640 universes, virtual", "64 universes, virtual", lambda: scale(80, seconds)
    yield "start to first frame", None, start_up


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--only", default="", help="the rows whose names match this pattern")
    parser.add_argument(
        "--hyperiond", metavar="PATH", help="Hyperion's daemon, to compare pictures with"
    )
    parser.add_argument(
        "--before", metavar="PATH", help="another ledbridge command, to compare the homes with"
    )
    options = parser.parse_args()
    # An installed package has its bytecode, so a checkout gets it too.
    subprocess.run([sys.executable, "-m", "compileall", "-q", "ledbridge"], check=True)
    rows = [
        row
        for row in measurements(options.seconds, options.hyperiond, options.before)
        if re.search(options.only, row[0])
    ]
    results = {name: [] for name, _, _ in rows}
    for number in range(1, options.rounds + 1):
        print(f"round {number} of {options.rounds}", file=sys.stderr)
        for name, _, measure in rows:
            results[name].append(measure())
            strips.clear_logs()
    summary = {}
    for name, base, _ in rows:
        cells = []
        for key in results[name][0]:
            values = [each[key] for each in results[name]]
            counted = key in ("torn", "packets lost")  # a median would hide these
            summary[name, key] = value = sum(values) if counted else statistics.median(values)
            cell = f"{key} {value}" if counted else f"{key} {value:.2f}"
            if summary.get((base, key)) and key not in ("shown %", "least fps", "MB"):
                cell += f" ({value / summary[base, key]:.2f}x)"
            cells.append(cell)
        print(f"{name:34}" + ", ".join(cells))


if __name__ == "__main__":
    main()
