from tests.bench import Case, Fake
from tests.packets import BLUE, GREEN, RED, adalight, flat
from tests.properties import given, st


class Adalight(Case):
    def setUp(self):
        self.rig = Fake("adalight", listen=3031, pixels=2)
        self.link = self.rig.connect()

    def test_the_device_greets(self):
        self.rig.wait(0.5)
        self.assertEqual(self.link.transport.value(), b"Ada\n")

    def test_a_frame_is_shown_only_when_it_is_whole(self):
        self.link.dataReceived(b"Ada\x00\x01\x54" + flat([RED]))
        self.assertEqual(self.rig.frames, [])
        self.link.dataReceived(flat([BLUE]))
        self.assertEqual(self.rig.frames, [[RED, BLUE]])

    def test_the_stated_length_is_consumed_even_if_it_holds_a_header(self):
        self.link.dataReceived(adalight(flat([RED, GREEN]) + adalight(flat([BLUE]))))
        self.assertEqual((self.rig.frames, self.rig.drops), ([[RED, GREEN]], {}))

    def test_a_wrong_check_byte_drops_the_frame(self):
        self.link.dataReceived(b"Ada\x00\x00\x00" + flat([RED]) + adalight(flat([BLUE])))
        self.assertEqual((self.rig.frames, self.rig.drops["bad_checksum"]), ([[BLUE, None]], 1))

    def test_a_frame_whose_sender_died_does_not_swallow_the_next(self):
        self.link.dataReceived(adalight(bytes(3000))[:100])
        self.rig.wait(2)
        self.link.dataReceived(adalight(flat([RED, RED])))
        self.assertEqual((self.rig.look, self.rig.drops), ([RED, RED], {"cut_short": 1}))

    @given(
        st.binary().filter(lambda noise: b"Ada" not in noise),
        st.binary(min_size=6, max_size=6),
        st.integers(1, 9),
    )
    def test_a_frame_after_noise_is_found_however_it_is_cut(self, noise, levels, size):
        self.setUp()
        stream = noise + b"Ad" + adalight(levels)
        for start in range(0, len(stream), size):
            self.link.dataReceived(stream[start : start + size])
        self.assertEqual(self.rig.frames, [[tuple(levels[:3]), tuple(levels[3:])]])
