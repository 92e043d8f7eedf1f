from tests.bench import Case, Fake
from tests.packets import BLUE, GREEN, RED, adalight, awa, flat
from tests.properties import given, st


class Adalight(Case):
    def setUp(self):
        self.rig = Fake("adalight", listen=3031, pixels=2)
        self.link = self.rig.connect()

    def test_the_device_greets(self):
        self.rig.wait(0.5)
        self.assertEqual(self.link.transport.value(), b"Ada\n")

    def test_it_greets_again_for_as_long_as_the_line_is_idle(self):
        self.rig.wait(5)
        for _ in range(10):
            self.link.dataReceived(adalight(flat([RED])))
            self.rig.wait(1)
        self.assertEqual(self.link.transport.value(), b"Ada\n" * 3)
        self.rig.wait(2)
        self.assertEqual(self.link.transport.value(), b"Ada\n" * 4)

    @given(st.integers(1, 13))
    def test_a_count_that_is_one_too_high_is_forgiven(self, size):
        self.setUp()
        for level in range(1, 6):
            frame = adalight(bytes([level] * 9))[:-3]
            for start in range(0, len(frame), size):
                self.link.dataReceived(frame[start : start + size])
            self.rig.wait(0.1)
            self.assertTrue(level == 1 or self.rig.look == [(level,) * 3] * 2)
        self.assertEqual(self.rig.drops, {})

    def test_a_correct_frame_whose_last_pixel_spells_ada_is_not_misread(self):
        ada = tuple(b"Ada")
        self.link.dataReceived(adalight(flat([RED, ada])))
        self.link.dataReceived(adalight(flat([BLUE, ada])))
        self.rig.wait(0.05)
        self.assertEqual((self.rig.frames, self.rig.drops), ([[RED, ada], [BLUE, ada]], {}))

    def test_each_kind_of_awa_is_taken_unless_its_check_fails(self):
        for frame, pixels in [
            (awa(flat([RED, BLUE]) + bytes(range(256)) * 3), [RED, BLUE]),
            (awa(b"\x41\1\2"), [(0x41, 1, 2), None]),
            (awa(flat([GREEN, RED]), b"AwA", b"\xff\xb0\xb0\x70"), [GREEN, RED]),
            (awa(bytes([9, 0, 0, 1]), b"AWa"), [(10, 1, 1), None]),
        ]:
            self.setUp()
            self.link.dataReceived(frame[:7] + b"\x77" + frame[8:])
            self.assertEqual((self.rig.frames, self.rig.drops), ([], {"bad_checksum": 1}))
            self.link.dataReceived(frame)
            self.assertEqual(self.rig.frames, [pixels])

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
        self.rig.wait(0.05)
        self.assertEqual(self.rig.frames, [[tuple(levels[:3]), tuple(levels[3:])]])
