from tests.bench import Case, Fake
from tests.packets import BLUE, GREEN, RED, ddp, flat
from tests.properties import damaged, given, st

NO_PUSH = 0x40


class Ddp(Case):
    def setUp(self):
        self.rig = Fake("ddp", pixels=2)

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

    @given(st.lists(damaged(ddp(0, bytes(6)), ddp(3, bytes(3), 0x50)), max_size=5))
    def test_every_packet_is_counted_and_a_good_frame_follows_any(self, datagrams):
        self.setUp()
        self.rig.send(*datagrams, ddp(0, flat([RED, BLUE])))
        self.assertEqual(self.rig.look, [RED, BLUE])
        self.assertEqual(self.rig.input.packets + sum(self.rig.drops.values()), len(datagrams) + 1)
        self.assertNotIn("internal_error", self.rig.drops)
