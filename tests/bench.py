"""One input on the bench: on a fake clock with no socket, or on the real reactor and loopback."""

import logging
import socket

from twisted.internet import reactor, task
from twisted.internet.defer import ensureDeferred
from twisted.internet.testing import MemoryReactorClock, StringTransport
from twisted.trial import unittest

from ledbridge.bridge import Bridge
from ledbridge.config.loader import parse
from ledbridge.config.model import INPUTS
from ledbridge.ground.log import log
from ledbridge.hyperion.service import HyperionService
from ledbridge.inputs.universes.input import UniverseInput
from ledbridge.net.stream import ByteStream
from ledbridge.pixels.composer import Composer
from ledbridge.pixels.dimmers import Dimmers
from ledbridge.pixels.router import Layer, Route
from ledbridge.pixels.stack import Sheet, Stack
from ledbridge.strips.outlet import Outlet
from ledbridge.strips.plan import Hardware, Plan

HOST = "127.0.0.1"


def free_port():
    """One that is free for both TCP and UDP."""
    while True:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind((HOST, 0))
            try:
                udp.bind(tcp.getsockname())
            except OSError:
                continue
            return tcp.getsockname()[1]


def make_input(kind, clock, **keys):
    found = INPUTS.load(kind)
    return found("source", found.Settings.model_validate({"type": kind, **keys}), clock)


def look(source):
    """The input's pixels, with None for each that it does not drive."""
    if (frame := source.canvas.frame) is None:
        return [None] * source.canvas.size
    driven = [True] * len(frame.pixels) if frame.driven is None else frame.driven
    return [tuple(p) if on else None for p, on in zip(frame.pixels.tolist(), driven, strict=True)]


def record_frames(source):
    """A list that gains each look that is published from now on."""
    frames = []
    source.canvas.watchers = [lambda: frames.append(look(source))]
    return frames


def notices(source):
    return " ".join(notice.text for notice in source.notices.current())


class Fake:
    """An input on a fake clock. Datagrams and bytes are handed to it."""

    def __init__(self, kind, clock=None, port=None, **keys):
        self.clock = clock or MemoryReactorClock()
        self.input = self.receiver = make_input(kind, self.clock, **keys)
        if isinstance(self.input, UniverseInput):
            self.receiver = self.input.port = port or self.input.Port(self.clock)
            self.receiver.add(self.input)
        self.frames = record_frames(self.input)

    def send(self, *datagrams, host=HOST):
        for datagram in datagrams:
            self.backlog(datagram, host=host)

    def backlog(self, *datagrams, host=HOST):
        """Datagrams that are read in one go."""
        self.receiver.deliver([(datagram, (host, 50000)) for datagram in datagrams])

    def connect(self):
        link = ByteStream(self.input, self.input.session(HOST), HOST)
        link.makeConnection(StringTransport())
        return link

    def wait(self, seconds):
        """Time passes in small steps, as a timer may set the next one."""
        ends = self.clock.seconds() + seconds
        while due := [c.getTime() for c in self.clock.getDelayedCalls() if c.getTime() < ends]:
            self.clock.advance(max(min(due) - self.clock.seconds(), 0))
        self.clock.advance(max(ends - self.clock.seconds(), 0))

    def burst(self, *datagrams, host=HOST):
        """Send, and let the gap that ends a frame pass."""
        self.send(*datagrams, host=host)
        self.wait(0.02)

    @property
    def look(self):
        return look(self.input)

    @property
    def drops(self):
        return dict(self.input.drops)

    @property
    def notices(self):
        return notices(self.input)


class Case(unittest.TestCase):
    timeout = 30

    def logged(self):
        """A list that gains each message logged from now on."""
        lines, handler = [], logging.Handler()
        handler.emit = lambda record: lines.append(record.getMessage())
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        self.addCleanup(log.removeHandler, handler)
        return lines

    def start(self, kind, **keys):
        """An input on the real reactor, and on a free loopback port unless it is a serial one."""
        if not keys.keys() & {"listen", "pty", "device"}:
            keys["listen"] = f"{HOST}:{free_port()}"
        source = make_input(kind, reactor, **keys)
        source.start()
        self.addCleanup(lambda: ensureDeferred(self._stop(source)))
        return source

    async def _stop(self, source):
        await source.stop()
        await self.pause(0.01)  # aborted connections close at the next turn

    def send(self, source, *datagrams, sender=HOST):
        with socket.socket(type=socket.SOCK_DGRAM) as out:
            out.bind((sender, 0))
            for datagram in datagrams:
                out.sendto(datagram, source.settings.address)

    def pause(self, seconds):
        return task.deferLater(reactor, seconds)

    async def until(self, read, expected=True):
        for _ in range(2000):
            if read() == expected:
                return
            await self.pause(0.005)
        self.assertEqual(read(), expected)

    async def shows(self, source, pixels):
        await self.until(lambda: look(source), pixels)


def bridge_of(config):
    """A bridge on a fake clock, whose renderer has not been started."""
    return apply(Bridge(MemoryReactorClock(), {"hyperion": HyperionService}), config)


def apply(bridge, config):
    applied = ensureDeferred(bridge.apply(parse(config.encode())))
    unittest.SynchronousTestCase().successResultOf(applied)
    return bridge


def drive(chip, canvas):
    """One output on the real renderer and its device. Returns it, and a function that stops it."""
    outlet = Outlet(task.Clock())
    layer = Layer(Route.model_validate({"input": "a", "output": "b"}), canvas, chip.pixels)
    outlet.reload([Plan.of("b", Hardware.of(chip), stack_of([layer], chip.pixels))], (), False)
    outlet.start()
    return outlet.outputs["b"], outlet.stop


def stack_of(layers, size):
    """Routes at rest, with no controls."""
    in_order = sorted(layers, key=lambda layer: layer.route.priority)
    return Stack(tuple(map(Sheet.of, in_order)), size)


def composer_for(stack, curves):
    composer = Composer(stack, curves)
    composer.weigh(Dimmers(stack, curves, 0, None).strengths())
    return composer
