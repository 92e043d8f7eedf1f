"""A show of 100,000 channels at 40 fps and 1 GB, which a span has begun long ago.

Its last 300 pixels hold the frame's number, and go to a DDP board.
"""

import argparse
import functools
import os
import random
import select
import socket
import statistics
import struct
import tempfile
import time
from datetime import UTC, datetime

from benchmarks import programs
from ledbridge.cli.show_writer import ShowWriter

CHANNELS, STEP_MS, FRAMES = 100_002, 25, 10_000
SHOWN = 300
_DDP_HEADER = 10


def frames():
    """Noise does not shrink, so the file has its full size however it is packed."""
    noise = random.Random(1).randbytes
    for number in range(FRAMES):
        yield noise(CHANNELS - 3 * SHOWN) + number.to_bytes(3) * SHOWN


def write_plain(file):
    head = struct.pack("<4sHBBHIIB", b"PSEQ", 32, 0, 2, 32, CHANNELS, FRAMES, STEP_MS)
    file.write(head.ljust(32, b"\0"))
    file.writelines(frames())


def write_zstd(file):
    writer = ShowWriter(file.fileno(), CHANNELS, STEP_MS)
    for frame in frames():
        writer.add(frame)
    writer.end_block()


def config(source, port):
    strip = {"type": "ddp", "host": f"127.0.0.1:{port}", "pixels": SHOWN, "fps": 1000 / STEP_MS}
    last = CHANNELS // 3 - 1
    return {
        "place": {"zone": "UTC"},
        "web": False,
        "inputs": {"show": source},
        "outputs": {"board": strip},
        "routes": [
            {"input": "show", "input_pixels": f"{last + 1 - SHOWN}-{last}", "output": "board"}
        ],
    }


def show_from(path, began):
    times = [f"{datetime.fromtimestamp(began + each, UTC):%H:%M:%S}" for each in (0, 3600)]
    return {"type": "show", "files": path, "when": {"from": times[0], "to": times[1]}}


def board():
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(5)
    return listener


def hear(listener):
    """The number of the next frame, and when it came."""
    return int.from_bytes(listener.recv(2000)[_DDP_HEADER:][:3]), time.time()


def play(path, seconds):
    """It starts with a pattern of the show's size, and the show comes by a reload."""
    with board() as listener, open(path, "rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        make = functools.partial(config, port=listener.getsockname()[1])
        dark = {"type": "pattern", "color": "black", "pixels": CHANNELS // 3}
        with programs.ledbridge(make(dark)) as running:
            megabytes = running.megabytes()
            began = int(time.time()) - FRAMES * STEP_MS // 2000
            asked = time.time()
            running.reload(make(show_from(path, began)))
            while not hear(listener)[0]:
                pass
            joined = time.time() - asked
            for _ in range(3000 // STEP_MS):  # The clock locks meanwhile.
                hear(listener)
            before = running.cpu_seconds()
            heard = [hear(listener) for _ in range(round(seconds * 1000 / STEP_MS))]
            cpu = (running.cpu_seconds() - before) / seconds
            more = running.megabytes() - megabytes
    numbers = [number for number, _ in heard]
    delays = [came - began - number * STEP_MS / 1000 for number, came in heard]
    return {
        "joined in s": joined,
        "frames missed": numbers[-1] - numbers[0] + 1 - len(set(numbers)),
        "frames a step late": sum(each > STEP_MS / 1000 for each in delays),
        "delay ms": 1000 * statistics.median(delays),
        "cpu %": 100 * cpu,
        "MB more": more,
    }


def two_bridges(path, seconds):
    """The second starts ten seconds after the first."""
    source = show_from(path, int(time.time()) - 5)
    with board() as one, board() as other, programs.ledbridge(config(source, one.getsockname()[1])):
        time.sleep(8.5)
        with programs.ledbridge(config(source, other.getsockname()[1])):
            time.sleep(3)
            times = {one: {}, other: {}}
            ends = time.time() + seconds + 1
            while time.time() < ends:
                for listener in select.select([one, other], [], [], 1)[0]:
                    number, came = hear(listener)
                    if came > ends - seconds:  # The first second empties the sockets.
                        times[listener].setdefault(number, came)
    apart = [abs(came - times[other][n]) for n, came in times[one].items() if n in times[other]]
    return {"frames on both": len(apart), "apart ms": 1000 * statistics.median(apart)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds = parser.parse_args().seconds
    for name, write in ("plain", write_plain), ("zstd", write_zstd):
        with tempfile.NamedTemporaryFile(dir="/var/tmp") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
            rows = {f"{name}, {os.path.getsize(file.name) / 1e9:.2f} GB": play(file.name, seconds)}
            if write is write_zstd:
                rows["two bridges"] = two_bridges(file.name, seconds / 4)
        for row, figures in rows.items():
            print(f"{row}:", ", ".join(f"{key} {value:.3g}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
