"""What holds for all protocols."""

import socket

from ledbridge.inputs import BUILT_IN
from tests import packets
from tests.bench import Case, Fake, look
from tests.packets import BLUE, RED

SAYS_RED = {
    "sacn": ({"universes": 1, "pixels": 1}, packets.Desk().data(1, RED)),
    "artnet": ({"universes": 0, "pixels": 1}, packets.art_dmx(0, RED)),
    "udp": ({"pixels": 1}, bytes(RED)),
    "ddp": ({"pixels": 1}, packets.ddp(0, bytes(RED))),
    "wled": ({"pixels": 1}, b"\x02\xff" + bytes(RED)),
    "adalight": ({"pixels": 1}, packets.adalight(bytes(RED))),
    "firmata": ({"pixels": 1}, packets.firmata_fill(RED) + packets.firmata_show()),
    "opc": ({"pixels": 1}, packets.opc(bytes(RED))),
    "picture": ({"layout": {"top": 1}, "protobuf": False}, b"P6 1 1 255 " + bytes(RED)),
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
        self.assertEqual({*SAYS_RED, "pattern", "light", "show"}, set(BUILT_IN))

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


class EveryDatagramInput(Case):
    def rigs(self, *kinds, **more):
        for kind in kinds:
            keys, message = SAYS_RED[kind]
            yield Fake(kind, **keys, **more), message

    def test_a_sender_that_keeps_just_missing_the_timeout_is_told_which_to_set(self):
        for rig, message in self.rigs("sacn", "artnet", "udp", "ddp", "wled", timeout=2.5):
            for silence, hinted in ((1, False), (30, False), (4, False), (4, True)):
                rig.send(message)
                rig.wait(silence)
                rig.send(message)
                self.assertEqual("set timeout: 6" in rig.notices, hinted, rig.input)

    def test_the_first_of_two_senders_keeps_the_pixels_until_it_is_silent_for_a_second(self):
        for rig, red in self.rigs("udp", "ddp", "wled", "opc"):
            rig.send(red, host="10.0.0.1")
            for seconds, pixel in ((0.9, RED), (0.2, BLUE)):
                rig.wait(seconds)
                rig.send(red[:-3] + bytes(BLUE), host="10.0.0.2")
                self.assertEqual(rig.look, [pixel])
            self.assertIn("10.0.0.1 and 10.0.0.2", rig.notices)
