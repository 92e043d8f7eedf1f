import json
import socket

from tests.bench import Case, Fake
from tests.packets import BLUE, GREEN, RED, ddp, flat
from tests.properties import damaged, given, st

NO_PUSH = 0x40


class Ddp(Case):
    def setUp(self):
        self.rig = Fake("ddp", pixels=2)

    def test_a_query_for_the_config_is_ignored_quietly(self):
        rig = Fake("ddp", pixels=1)
        rig.burst(ddp(0, b"", 0x42, destination=250))
        self.assertEqual((rig.drops, rig.input.packets, rig.look), ({}, 0, [None]))

    def test_pieces_are_shown_together_at_the_push(self):
        self.rig.send(ddp(0, b"\1\2\3\4", NO_PUSH), ddp(4, b"\5\6\7\7"))
        self.assertEqual(self.rig.frames, [[(1, 2, 3), (4, 5, 6)]])

    def test_a_sender_that_never_pushes_is_shown(self):
        self.rig.burst(ddp(0, flat([RED]), NO_PUSH), ddp(3, flat([BLUE]), NO_PUSH))
        self.assertEqual(self.rig.frames, [[RED, BLUE]])

    def test_once_it_has_pushed_its_data_waits_for_the_next_push(self):
        self.rig.burst(ddp(0, flat([RED, RED])), ddp(0, flat([BLUE, BLUE]), NO_PUSH))
        self.rig.wait(1)
        self.assertEqual(self.rig.look, [RED, RED])
        self.rig.send(ddp(0, b""))
        self.assertEqual(self.rig.look, [BLUE, BLUE])

    def test_a_timecode_is_skipped_and_destination_255_is_taken(self):
        self.rig.send(ddp(3, flat([GREEN]), 0x51, destination=255))
        self.assertEqual(self.rig.look, [None, GREEN])

    def test_format_decides_the_channels(self):
        rig = Fake("ddp", pixels=1, format="rgbw")
        rig.send(ddp(0, b"\1\2\3\4"))
        self.assertEqual(rig.look, [(1, 2, 3, 4)])

    def test_json_queries_and_broken_packets_are_never_pixels(self):
        for reason, datagram in [
            *(("not_pixels", ddp(0, b'{"a":1}', destination=each)) for each in (246, 250, 251)),
            ("not_pixels", ddp(0, b"abc", 0x43)),
            ("bad_version", ddp(0, b"abc", 0x81)),
            ("truncated", ddp(0, b"abc")[:-1]),
            ("past_the_end", ddp(2**32 - 1, b"abc", NO_PUSH)),
        ]:
            self.setUp()
            self.rig.burst(datagram)
            self.assertEqual((self.rig.frames, self.rig.drops), ([], {reason: 1}))

    def test_start_channel_cuts_its_pixels_out_of_a_whole_show(self):
        rig = Fake("ddp", pixels=2, start_channel=4)
        rig.send(ddp(0, flat([RED, GREEN, BLUE, RED])))
        self.assertEqual(rig.look, [GREEN, BLUE])

    def test_data_that_misses_the_canvas_is_no_frame_and_its_hint_gives_the_start_channel(self):
        self.rig.burst(ddp(6000, flat([RED]), NO_PUSH), ddp(6003, flat([RED])))
        self.assertEqual((self.rig.input.last_heard, self.rig.drops), (None, {"past_the_end": 2}))
        self.assertIn("start_channel: 6001", self.rig.notices)

    def test_a_frame_that_is_longer_than_the_canvas_is_shown_at_its_push(self):
        for pixel in (RED, BLUE):
            self.rig.send(ddp(0, flat([pixel] * 2), NO_PUSH), ddp(6, flat([pixel])))
        self.assertEqual((self.rig.look, self.rig.notices), ([BLUE] * 2, ""))

    def test_an_empty_push_shows_only_its_senders_data_and_is_no_sign_of_life(self):
        self.rig.burst(ddp(0, flat([RED] * 2)), ddp(0, flat([BLUE]), NO_PUSH))
        self.rig.burst(ddp(0, b""), host="10.0.0.9")
        self.assertEqual(self.rig.look, [RED] * 2)
        for _ in range(6):
            self.rig.send(ddp(0, b""))
            self.rig.wait(0.5)
        self.assertEqual(self.rig.frames[1:], [[BLUE, RED], [None, None]])
        self.assertEqual((len(self.rig.input.senders()), self.rig.drops), (1, {}))

    def test_two_senders_may_each_have_their_own_pixels_and_their_own_timeout(self):
        self.rig.send(ddp(3, flat([BLUE])), host="10.0.0.9")
        for _ in range(6):
            self.rig.send(ddp(0, flat([RED])))
            self.rig.wait(0.5)
        self.assertEqual(self.rig.frames, [[None, BLUE], [RED, BLUE], [RED, None]])

    async def test_a_status_query_is_answered_at_a_bounded_rate(self):
        source, query = self.start("ddp", pixels=1), ddp(0, b"", 0x42, destination=251)
        asker = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        for _ in range(12):
            for _ in range(50):
                asker.sendto(query, source.settings.address)
            await self.pause(0)
        await self.until(lambda: source.drops["too_many_polls"] > 0)
        reply = asker.recv(1500)
        self.assertEqual((reply[0], reply[3], reply[9]), (0x45, 251, len(reply) - 10))
        self.assertEqual(json.loads(reply[10:])["status"]["mod"], "ledbridge")

    @given(st.lists(damaged(ddp(0, bytes(6)), ddp(3, bytes(3), 0x50)), max_size=5))
    def test_every_packet_is_counted_and_a_good_frame_follows_any(self, datagrams):
        self.setUp()
        self.rig.send(*datagrams, ddp(0, flat([RED, BLUE])))
        self.assertEqual(self.rig.look, [RED, BLUE])
        counted = self.rig.input.packets + sum(self.rig.drops.values())
        with_data = sum(each[8:10] != bytes(2) and each[3:4] != b"\xfb" for each in datagrams)
        self.assertTrue(with_data < counted <= len(datagrams) + 1)
        self.assertNotIn("internal_error", self.rig.drops)
