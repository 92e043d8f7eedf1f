"""One sACN load. Every pixel of frame n carries n, so tearing and delay are read off the wire."""

import itertools
import socket
import statistics
import time
from typing import NamedTuple

from tests.packets import Desk
from tests.system.virtual_pi import strips

_DRIFT = 1.003  # a sender's clock never quite matches the bridge's


class Played(NamedTuple):
    cpu: float  # the share of one core
    megabytes: float
    frames: int
    sent: dict  # (bus, frame) to the time at which its last packet left
    ended: float


def numbered(frame, count):
    return bytes([1, frame >> 8, frame & 255]) * count


def play(running, buses, per_bus, fps, seconds, levels=lambda frame: numbered(frame, 170), sync=0):
    desk, sent, frames = Desk(), {}, round(fps * seconds)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        before, began = running.cpu_seconds(), time.monotonic()
        for frame in range(1, frames + 1):
            values = levels(frame)
            burst = [desk.data(each + 1, values, sync=sync) for each in range(buses * per_bus)]
            burst += [desk.sync(sync)] if sync else []
            time.sleep(max(began + frame * _DRIFT / fps - time.monotonic(), 0))
            for index, datagram in enumerate(burst):
                sent[index // per_bus, frame] = time.monotonic()
                out.sendto(datagram, ("127.0.0.1", 5568))
    ended = time.monotonic()
    cpu = (running.cpu_seconds() - before) / (ended - began)
    time.sleep(0.2)
    return Played(cpu, running.megabytes(), frames, sent, ended)


def percentile(values, share):
    return sorted(values)[int(share * (len(values) - 1))]


def read_wire(played, buses, per_bus, fps):
    delays, jitter, torn = [], [], 0
    for bus in range(buses):
        log = [each for each in strips.transfers(f"spidev{bus}.0") if any(each.data)]
        torn += sum(each.data != each.data[:3] * (per_bus * 170) for each in log)
        first = {}
        for each in log:
            first.setdefault(int.from_bytes(each.data[-2:]), each.start)
        delays += [start - played.sent[bus, frame] for frame, start in first.items() if frame]
        pairs = itertools.pairwise(each.start for each in log if each.start < played.ended)
        jitter += [abs(later - earlier - 1 / fps) for earlier, later in pairs]
    return {
        "cpu %": 100 * played.cpu,
        "delay ms": 1000 * statistics.median(delays),
        "jitter p99 ms": 1000 * percentile(jitter, 0.99),
        "shown %": 100 * len(delays) / (buses * played.frames),
        "torn": torn,
        "MB": played.megabytes,
    }
