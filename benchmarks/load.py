"""One sACN load. Every pixel of frame n carries n, so tearing and delay are read off the wire."""

import collections
import itertools
import socket
import statistics
import time
from typing import NamedTuple

from tests.packets import Desk
from tests.system.virtual_pi import strips

# How a desk sends a frame: back to back; evenly over half of the period; a burst and then a sync
# packet; or a burst, while a second desk at a lower priority sends its own half a period later.
SENDERS = ("burst", "spread", "sync", "backup")

BRIDGE, _SYNC_ADDRESS = ("127.0.0.1", 5568), 9000
DRIFT = 1.003  # a sender's clock never quite matches the bridge's


class Played(NamedTuple):
    cpu: float  # the share of one core
    megabytes: float
    frames: int
    sent: dict  # for each frame, the time at which its last data packet left
    ended: float


def numbered(frame, count):
    return bytes([1, frame >> 8, frame & 255]) * count


def sleep_until(when):
    if (rest := when - time.monotonic()) > 0:
        time.sleep(rest)


def play(running, count, fps, seconds, sender="burst", levels=lambda frame: numbered(frame, 170)):
    desk, backup, sent = Desk(), Desk(b"backup", 90), {}
    frames, period, universes = round(fps * seconds), DRIFT / fps, range(1, count + 1)
    sync, apart = _SYNC_ADDRESS * (sender == "sync"), period / 2 / count * (sender == "spread")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        before, began = running.cpu_seconds(), time.monotonic()
        for frame in range(1, frames + 1):
            values = levels(frame)
            for index, datagram in enumerate([desk.data(u, values, sync=sync) for u in universes]):
                sleep_until(began + frame * period + index * apart)
                sent[frame] = time.monotonic()
                out.sendto(datagram, BRIDGE)
            if sync:
                out.sendto(desk.sync(sync), BRIDGE)
            if sender == "backup":
                burst = [backup.data(each, b"\2\0\0" * 170) for each in universes]
                sleep_until(began + (frame + 0.5) * period)
                for datagram in burst:
                    out.sendto(datagram, BRIDGE)
    ended = time.monotonic()
    cpu = (running.cpu_seconds() - before) / (ended - began)
    time.sleep(0.2)
    return Played(cpu, running.megabytes(), frames, sent, ended)


def percentile(values, share):
    return sorted(values)[int(share * (len(values) - 1))]


def read_wire(played, buses, per_bus, fps):
    """Delay runs from a frame's last data packet until every bus has begun to send that frame."""
    begun, jitter, torn = collections.defaultdict(dict), [], 0
    for bus in range(buses):
        log = [each for each in strips.transfers(f"spidev{bus}.0") if each.data[0] == 1]
        torn += sum(each.data != each.data[:3] * (per_bus * 170) for each in log)
        for each in log:
            begun[int.from_bytes(each.data[-2:])].setdefault(bus, each.start)
        pairs = itertools.pairwise(each.start for each in log if each.start < played.ended)
        jitter += [abs(later - earlier - 1 / fps) for earlier, later in pairs]
    whole = {frame: starts for frame, starts in begun.items() if frame and len(starts) == buses}
    delays = [max(starts.values()) - played.sent[frame] for frame, starts in whole.items()]
    return {
        "cpu %": 100 * played.cpu,
        "delay ms": 1000 * statistics.median(delays),
        "jitter p99 ms": 1000 * percentile(jitter, 0.99),
        "shown %": 100 * len(delays) / played.frames,
        "torn": torn,
        "MB": played.megabytes,
    }
