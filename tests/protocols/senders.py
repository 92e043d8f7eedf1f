"""A model of senders and of the network that they use. Each part carries its frame's number."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

from ledbridge.ground.errors import Drop
from ledbridge.pixels.canvas import Canvas
from ledbridge.protocols import artnet, sacn
from ledbridge.protocols.pieces import Pieces
from ledbridge.protocols.universes.patch import Span
from ledbridge.protocols.universes.receiver import Receiver
from tests.packets import Desk, art_dmx


class Packet(NamedTuple):
    at: float
    frame: int
    part: int
    count: int  # its sequence number, before it wraps
    desk: int = 1


@dataclass
class Habits:
    parts: int
    spacing: float  # between the packets of a frame
    rest: float  # between frames, on top of the spacing
    order: str = "up"  # or down, odd (any fixed order), shuffled (anew for each frame)
    counter: str = "each"  # or shared, none
    jitter: float = 0.0  # as a share of the spacing

    @property
    def period(self):
        return self.parts * self.spacing + self.rest

    @property
    def learnt(self):
        """The first frame that must be whole."""
        return max(math.ceil(1 / self.period), 2) + 1

    def play(self, rng, frames, start=0.0, first=1, changed=None):
        """`changed` gives the parts of a frame that are sent."""
        order, counts, packets = list(range(self.parts)), [0] * self.parts, []
        if self.order == "down":
            order.reverse()
        for frame in range(first, first + frames):
            if self.order == "shuffled" or (self.order == "odd" and frame == first):
                rng.shuffle(order)
            sent = changed(frame) if changed else order
            for index, part in enumerate(each for each in order if each in sent):
                counts[part] += 1
                at = start + (frame - first) * self.period
                at += (index + rng.uniform(0, self.jitter)) * self.spacing
                count = {"each": counts[part], "shared": len(packets) + 1, "none": None}
                packets.append(Packet(at, frame, part, count[self.counter]))
        return packets


def held_up(packets, index, seconds):
    """The network holds one packet, and those behind it queue."""
    free = packets[index].at + seconds
    queue = (
        each._replace(at=max(each.at, free + n * 1e-5)) for n, each in enumerate(packets[index:])
    )
    return packets[:index] + list(queue)


def paused(packets, index, seconds):
    """The sender stops for a while, and goes on from there."""
    return packets[:index] + [each._replace(at=each.at + seconds) for each in packets[index:]]


class Bench:
    """Plays packets to a receiver. `shown` gains the time and each part's (desk, frame)."""

    def __init__(self, protocol, parts):
        self.canvas, self.shown, self.now, self._deadline = Canvas(parts), [], 0.0, math.inf
        self.canvas.watchers = [self._record]
        self._protocol, self.drops = protocol, 0
        self._desks = {1: Desk(b"main", 150), 2: Desk(b"backup", 100)}
        if protocol == "pieces":
            self._receiver = Pieces(self.canvas)
        else:
            dialect = {"sacn": sacn, "artnet": artnet}[protocol].DIALECT
            spans = [Span(part + 1, 0, 3, 3 * part) for part in range(parts)]
            self._receiver = Receiver(self, dialect, spans, True, 10.0)

    def admits(self, host):
        return True

    def came_back(self, host, silence):
        raise AssertionError("no sender here is silent for that long")

    def hint(self, key, text):
        raise AssertionError(text)

    def _record(self):
        rows = self.canvas.frame.pixels.tolist()
        self.shown.append((self.now, [(desk, high << 8 | low) for desk, high, low in rows]))

    def _wait(self, until):
        while self._deadline <= until:
            self.now = self._deadline
            self._deadline = self._receiver.tick(self.now)
        self.now = until

    def _take(self, packet):
        levels, host = bytes([packet.desk, *packet.frame.to_bytes(2)]), f"10.0.0.{packet.desk}"
        if self._protocol == "pieces":
            self._receiver.begin(host, packet.part, 10.0, self.now).write(3 * packet.part, levels)
            self._receiver.end(host, self.now)
        elif self._protocol == "sacn":
            datagram = self._desks[packet.desk].data(packet.part + 1, levels, packet.count or 0)
            self._receiver.take(datagram, host, self.now)
        else:
            sequence = 0 if packet.count is None else packet.count % 255 + 1
            self._receiver.take(art_dmx(packet.part + 1, levels, sequence), host, self.now)

    def play(self, packets):
        for packet in sorted(packets, key=lambda each: each.at):
            self._wait(packet.at)
            try:
                self._take(packet)
            except Drop:
                self.drops += 1
            self._deadline = self._receiver.tick(self.now)
        self._wait(self.now + 0.5)
        return self

    def torn(self, since):
        """The newest frame in each mixture that was shown, from frame `since` on."""
        mixed = (max(frame for _, frame in look) for _, look in self.shown if len(set(look)) > 1)
        return {frame for frame in mixed if frame >= since}

    def delays(self, packets):
        """For each frame, from its last packet until all that it sent is shown, and no more."""
        delays, state = {}, [(0, 0)] * self.canvas.size
        first_shown = {tuple(look): at for at, look in reversed(self.shown)}
        for frame, group in itertools.groupby(packets, lambda each: each.frame):
            sent = list(group)
            for packet in sent:
                state[packet.part] = packet.desk, frame
            delays[frame] = first_shown.get(tuple(state), math.inf) - max(p.at for p in sent)
        return delays
