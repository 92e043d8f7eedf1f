"""The shortcut for repeated headers must change nothing but the cost."""

import select
import socket
import sys

from twisted.internet.testing import MemoryReactorClock

from tests.bench import HOST, Case, Fake, free_port, look, make_input
from tests.packets import ART_SYNC, Desk, art_dmx
from tests.properties import given, st

_KEYS = {"universes": "1-4", "channels_per_universe": 6, "start_channel": 2, "pixels": 6}
_EVENTS = ["lose", "swap", "twice", "short", "rival", "noise", "sync", "pause", "priority", "stop"]


def traffic(kind, events):
    """(datagrams, the seconds that follow them) for each frame."""
    desk, rival = Desk(), Desk(b"rival")
    for number, event in enumerate(events, 240):
        levels = bytes((number + channel) % 256 for channel in range(4 if event == "short" else 8))
        desk.priority = 120 if event == "priority" else 100
        if kind == "sacn":
            frame = [desk.data(u, levels[u == 3 :], number, sync=9) for u in (3, 1, 4)]
            extras = {"sync": desk.sync(9), "rival": rival.data(1, b"\xf0" * 6)}
            extras["stop"] = desk.data(1, b"", number + 1, options=0x40)
        else:
            frame = [art_dmx(u, levels, number % 255 + 1) for u in (3, 1, 4)]
            extras = {"sync": ART_SYNC}
        extras |= {"noise": b"noise" * 200, "twice": frame[0]}
        frame = {"lose": frame[1:], "swap": frame[::-1]}.get(event, frame)
        yield frame + ([extras[event]] if event in extras else []), 3 if event == "pause" else 0.3


class Repeats(Case):
    if sys.platform != "linux":
        skip = "the shortcut needs Linux's recvmmsg"

    def compare(self, kind, events):
        """Returns how many frames found the shortcut in place."""
        plain, fast = Fake(kind, **_KEYS), Fake(kind, **_KEYS)
        fast.clock = MemoryReactorClock()
        fast.input = make_input(kind, fast.clock, listen=f"{HOST}:{free_port()}", **_KEYS)
        fast.input.start()
        udp, taken = fast.input.port.udp, 0
        try:
            with socket.socket(type=socket.SOCK_DGRAM) as out:
                for datagrams, seconds in traffic(kind, events):
                    taken += udp.shortcut is not None
                    for datagram in datagrams:
                        out.sendto(datagram, fast.input.settings.address)
                    while select.select([udp], [], [], 0)[0]:
                        udp.doRead()
                    plain.send(*datagrams)
                    for step in (0.02, seconds):
                        plain.wait(step)
                        fast.wait(step)
                        self.assertEqual(look(fast.input), plain.look)
                    self.assertEqual(fast.drops, plain.drops)
                    self.assertEqual(fast.input.packets, plain.input.packets)
        finally:
            fast.input.close()
        return taken

    def test_a_steady_stream_takes_the_shortcut_through_the_wrap_of_its_sequence(self):
        for kind in ("sacn", "artnet"):
            self.assertGreater(self.compare(kind, [None] * 60), 45)

    @given(
        st.sampled_from(["sacn", "artnet"]),
        st.lists(st.sampled_from([None] * 25 + _EVENTS), min_size=10, max_size=40),
    )
    def test_any_stream_looks_the_same_with_and_without_it(self, kind, events):
        self.assertGreater(self.compare(kind, [None] * 4 + events), 0)
