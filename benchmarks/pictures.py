"""Pictures of a letterboxed film at 60 fps, to 300 LEDs, by ledbridge or by Hyperion.

Each picture has its number along the top, in red and blue blocks, so it can be read off the wire,
but only once the bars have been found.
"""

import contextlib
import json
import random
import socket
import statistics
import subprocess
import time

from benchmarks import load, programs
from ledbridge.pixels.pictures.layouts import Sides
from tests import grabbers
from tests.system.virtual_pi import strips

FPS, BITS = 60, 6
SIDES = {"top": 96, "right": 54, "bottom": 96, "left": 54}


def picture(number, width, height):
    bar, band = round(height * 0.12), height // 5
    row = b"".join(
        b"\xff\0\0" if number >> (x * BITS // width) & 1 else b"\0\0\xff" for x in range(width)
    )
    noise = random.Random(number).randbytes(3 * width * (height - 2 * bar - band))
    black = bytes(3 * width * bar)
    return black + row * band + noise.translate(bytes(level | 32 for level in range(256))) + black


def number_on(data):
    blocks = [data[3 * ((2 * bit + 1) * SIDES["top"] // (2 * BITS)) :][:3] for bit in range(BITS)]
    if all(red != blue for red, _, blue in blocks):
        return sum((red > blue) << bit for bit, (red, _, blue) in enumerate(blocks))


def ledbridge():
    strip = {"type": "ws2801", "device": "/dev/spidev0.0", "pixels": 300, "pacing": "immediate"}
    return programs.ledbridge(
        {
            "fps": 2 * FPS,
            "inputs": {"tv": {"type": "picture", "layout": SIDES}},
            "outputs": {"strip": strip},
            "routes": [{"input": "tv", "output": "strip"}],
        }
    )


def hyperiond(program):
    device = {"type": "ws2801", "output": "/dev/spidev0.0", "rate": 1_000_000, "rewriteTime": 1000}
    return hyperion_instances(program, [device], smoothing={"enable": False})


def hyperion_instances(program, devices, **settings):
    """One for each device, with the boot effect and Hyperion's own grabbers off."""
    folder = programs.scratch()
    zones = [
        dict(zip(zone._fields[:4], zone, strict=False)) for zone in Sides(**SIDES).layout().zones
    ]
    strip = {"hardwareLedCount": 300, "colorOrder": "rgb", "autoStart": True, "latchTime": 0}
    settings |= {"leds": zones, "blackborderdetector": {"enable": True}}
    settings |= {"foregroundEffect": {"enable": False}}
    instances = [
        {
            "id": n,
            "name": f"room {n}",
            "enabled": True,
            "settings": settings | {"device": strip | device},
        }
        for n, device in enumerate(devices)
    ]
    general = {"name": "benchmark", "configVersion": "2.2.2-beta.1", "showOptHelp": True}
    general["watchedVersionBranch"] = "Stable"
    config = {
        "global": {
            "settings": {
                "general": general,
                "framegrabber": {"enable": False, "width": 80, "height": 45},
            }
        },
        "instanceIds": list(range(len(instances))),
        "instances": instances,
    }
    (folder / "import.json").write_text(json.dumps(config))
    command = [program, "--service", "-i", "-u", folder]
    with open(folder / "log", "w") as log:
        load_it = [*command, "--importConfig", folder / "import.json"]
        subprocess.run(load_it, stdout=log, stderr=log, check=True, timeout=60)
        process = subprocess.Popen(command, stdout=log, stderr=log)
    # Hyperion listens before its instances run.
    return programs.running(process, folder, 3 + len(instances) / 10)


def messages_of(width, height):
    return [grabbers.image(picture(n, width, height), width, height) for n in range(2**BITS)]


@contextlib.contextmanager
def grabber():
    with socket.create_connection(("127.0.0.1", 19400), 10) as line:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line.sendall(grabbers.register())
        line.recv(256)
        yield line


def measure(start, width, height, seconds):
    messages = messages_of(width, height)
    with start() as running, grabber() as line:
        warm, sent, began = 2 * FPS, [], time.monotonic()
        for number in range(warm + round(seconds * FPS)):
            load.sleep_until(began + number / FPS)
            if number == warm:
                before, since, sent = running.cpu_seconds(), time.monotonic(), []
            message = memoryview(messages[number % len(messages)])
            line.sendall(message[:-65536])
            sent.append((number % len(messages), time.monotonic()))
            line.sendall(message[-65536:])
            line.recv(256)
        cpu = (running.cpu_seconds() - before) / (time.monotonic() - since)
        megabytes = running.megabytes()
        time.sleep(0.1)
    wire = [(each.start, number_on(each.data)) for each in strips.transfers("spidev0.0")]
    starts = (
        next((t - at for t, n in wire if n == number and at <= t < at + 0.5), None)
        for number, at in sent
    )
    delays = [each for each in starts if each is not None]
    return {
        "cpu %": 100 * cpu,
        "delay ms": 1000 * statistics.median(delays),
        "shown %": 100 * len(delays) / len(sent),
        "MB": megabytes,
    }
