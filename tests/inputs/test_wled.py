from tests.bench import Case, Fake
from tests.packets import BLUE, RED, flat
from tests.properties import damaged, given, st


def shown(*datagrams, seconds=0.02, **keys):
    rig = Fake("wled", pixels=2, **keys)
    rig.send(*datagrams)
    rig.wait(seconds)
    return rig


class Wled(Case):
    def test_each_format_places_its_pixels(self):
        for datagram, pixels in [
            (b"\1\5" + b"\1abc" + b"\x09xyz", [None, (97, 98, 99, 0)]),
            (b"\2\5" + b"abc", [(97, 98, 99, 0), None]),
            (b"\3\5" + b"abcd", [(97, 98, 99, 100), None]),
            (b"\4\5\0\1" + b"abcxyz", [None, (97, 98, 99, 0)]),
            (b"\5\5\0\1" + b"abcd", [None, (97, 98, 99, 100)]),
        ]:
            self.assertEqual(shown(datagram, format="rgbw").look, pixels)

    def test_white_is_folded_into_an_rgb_canvas(self):
        self.assertEqual(shown(b"\3\5" + bytes([250, 0, 1, 10])).look, [(255, 10, 11), None])

    def test_the_pieces_of_a_long_frame_are_shown_together(self):
        rig = shown(b"\4\5\0\0" + flat([RED]), b"\4\5\0\1" + flat([BLUE]))
        self.assertEqual(rig.frames, [[RED, BLUE]])

    def test_the_packet_says_how_long_it_lasts_unless_the_config_does(self):
        for byte, keys, seconds, pixel in [
            (5, {}, 4.9, RED),
            (5, {}, 5.1, None),
            (255, {}, 1e6, RED),
            (255, {"timeout": 1}, 1.1, None),
            (1, {"timeout": "never"}, 1e6, RED),
        ]:
            rig = shown(bytes([2, byte, *RED]), seconds=seconds, **keys)
            self.assertEqual(rig.look[0], pixel)

    def test_a_timeout_of_zero_releases_at_once(self):
        self.assertEqual(shown(bytes([2, 255, *RED]), b"\2\0").look, [None, None])

    def test_bad_packets_are_counted(self):
        rig = shown(b"\2", b"\4\5\0", b"\0\5abc", b"\4\5\xff\xffabc")
        self.assertEqual(rig.drops, {"truncated": 2, "unknown_format": 1, "past_the_end": 1})
        self.assertEqual(rig.frames, [])

    @given(st.lists(damaged(b"\1\5\1abc", b"\3\5abcd", b"\4\5\0\1abc"), max_size=5))
    def test_a_good_frame_follows_any_packets(self, datagrams):
        rig = shown(*datagrams, b"\2\5" + flat([RED, BLUE]))
        self.assertEqual(rig.look, [RED, BLUE])
        self.assertNotIn("internal_error", rig.drops)
