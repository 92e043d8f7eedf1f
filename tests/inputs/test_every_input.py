"""What holds for all protocols."""

import socket

from ledbridge.inputs import BUILT_IN
from tests import packets
from tests.bench import Case, look
from tests.packets import RED

SAYS_RED = {
    "sacn": ({"universes": 1, "pixels": 1}, packets.Desk().data(1, RED)),
    "artnet": ({"universes": 0, "pixels": 1}, packets.art_dmx(0, RED)),
    "udp": ({"pixels": 1}, bytes(RED)),
    "ddp": ({"pixels": 1}, packets.ddp(0, bytes(RED))),
    "wled": ({"pixels": 1}, b"\x02\xff" + bytes(RED)),
    "adalight": ({"pixels": 1}, packets.adalight(bytes(RED))),
    "firmata": ({"pixels": 1}, packets.firmata_fill(RED) + packets.firmata_show()),
    "ptlshelf": ({"columns": 1, "lines": 1}, b"GET /ptlshelf?1f00ff00 HTTP/1.1\r\n\r\n"),
}


class EveryNetworkInput(Case):
    def say(self, source, message):
        if source.settings.transport == "UDP":
            self.send(source, message)
        else:
            client = socket.create_connection(source.settings.address)
            self.addCleanup(client.close)
            client.sendall(message)

    def test_none_is_left_out_here(self):
        self.assertEqual({*SAYS_RED, "pattern"}, set(BUILT_IN))

    async def test_a_listed_sender_is_shown_counted_and_timed_out(self):
        for kind, (keys, message) in SAYS_RED.items():
            source = self.start(kind, **keys, allow=["10.1.1.1", "127.0.0.0/8"], timeout=0.1)
            seen = []
            source.canvas.watchers = [lambda seen=seen, source=source: seen.append(look(source))]
            self.say(source, message)
            await self.until(lambda seen=seen: seen, [[RED], [None]])
            self.assertGreater(source.packets, 0)

    async def test_a_sender_that_is_not_listed_is_counted_and_changes_nothing(self):
        for kind, (keys, message) in SAYS_RED.items():
            source = self.start(kind, **keys, allow="10.0.0.0/8")
            self.say(source, message)
            await self.until(lambda source=source: source.drops, {"not_allowed": 1})
            self.assertEqual((look(source), source.packets), ([None], 0))
