import tracemalloc

from tests.bench import Case, Fake
from tests.packets import (
    BLACK,
    BLUE,
    GREEN,
    RED,
    firmata_config,
    firmata_fill,
    firmata_set,
    firmata_show,
    pixel_command,
)
from tests.properties import damaged, given, st

NAME = b"".join(bytes([letter, 0]) for letter in b"node_pixel_firmata.ino")
VERSION, FIRMWARE = b"\xf9\x02\x05", b"\xf0\x79\x02\x05" + NAME + b"\xf7"
SHOW = firmata_show()


class Board(Case):
    def setUp(self, **keys):
        self.rig = Fake("firmata", listen=3030, pixels=4, **keys)
        self.link = self.rig.connect()

    def say(self, *messages):
        self.link.transport.clear()
        self.link.dataReceived(b"".join(messages))
        return self.link.transport.value()


class Handshake(Board):
    def test_the_board_announces_itself_to_a_new_client(self):
        self.rig.wait(0.5)
        self.assertEqual(self.link.transport.value(), VERSION + FIRMWARE)

    def test_every_query_is_answered_at_any_time(self):
        for _ in range(2):
            reply = self.say(b"\xf9")
            self.assertEqual(reply, VERSION)
            reply = self.say(b"\xf0\x79\xf7")
            self.assertEqual(reply, FIRMWARE)
            capabilities, mapping = self.say(b"\xf0\x6b\xf7"), self.say(b"\xf0\x69\xf7")
            self.assertEqual((capabilities[:2], mapping[:2]), (b"\xf0\x6c", b"\xf0\x6a"))
            self.assertEqual(capabilities.count(0x7F), len(mapping) - 3)

    def test_other_firmata_messages_are_skipped(self):
        reply = self.say(b"\xf4\x0d\x01\x91\x20\x00\xc0\x00\xf0\x7a\x13\x00\xf7")
        self.assertEqual(reply, b"")
        self.assertEqual((self.rig.drops, self.rig.frames), ({}, []))

    def test_reset_lets_go_of_the_strip(self):
        self.say(firmata_config(1), firmata_fill(RED), SHOW, b"\xff")
        self.assertEqual(self.rig.look, [None] * 4)
        self.say(firmata_fill(BLUE), SHOW)
        self.assertEqual(self.rig.look, [BLUE] * 4)

    def test_a_client_that_never_reads_loses_its_replies(self):
        self.link.pauseProducing()
        reply = self.say(b"\xf9" * 1000)
        self.assertEqual(reply, b"")


class UnoPins(Board):
    def state(self, pin):
        reply = self.say(bytes([0xF0, 0x6D, pin, 0xF7]))
        self.assertEqual((reply[:3], reply[-1]), (bytes([0xF0, 0x6E, pin]), 0xF7))
        return list(reply[3:-1])

    def test_each_pin_lists_an_unos_modes(self):
        pins = self.say(b"\xf0\x6b\xf7")[2:-2].split(b"\x7f")
        modes = [dict(zip(pin[::2], pin[1::2], strict=True)) for pin in pins]
        self.assertEqual((len(pins), pins[:2]), (20, [b"", b""]))
        self.assertEqual({pin[:4] for pin in pins[2:]}, {bytes([0, 1, 1, 1])})
        self.assertEqual([n for n in range(20) if modes[n].get(2) == 10], list(range(14, 20)))
        self.assertEqual([n for n in range(20) if modes[n].get(3) == 8], [3, 5, 6, 9, 10, 11])

    def test_a_pin_reports_the_mode_and_state_that_it_was_given(self):
        for said, pin, state in [
            ("", 13, [1, 0]),
            ("", 14, [2, 0]),
            ("", 20, []),
            ("F5 0D 01", 13, [1, 1]),
            ("91 20 00", 13, [1, 1]),
            ("90 00 01", 7, [1, 1]),
            ("F4 02 0B", 2, [11, 1]),
            ("F4 09 03 E9 48 01", 9, [3, 0x48, 1]),
            ("F4 04 03 E4 48 01", 4, [1, 0]),
            ("F0 70 10 20 04 60 12 F7 F0 6F 10 5A F7", 16, [4, 90]),
            ("F4 0D 00 F5 0D 01", 13, [0, 0]),
            ("F5 0D 01 FF", 13, [1, 0]),
            ("F5 0D F9", 13, [1, 0]),
        ]:
            self.setUp()
            for byte in bytes.fromhex(said):
                self.say(bytes([byte]))
            self.assertEqual((self.state(pin), self.rig.drops), (state, {}), said)

    def test_an_input_is_reported_when_that_is_asked_for(self):
        reply = self.say(b"\xc2\x01")
        self.assertEqual(reply, b"\xe2\x00\x00")
        reply = self.say(b"\xf4\x07\x0b\xf5\x02\x01\xd0\x01")
        self.assertEqual(reply, b"\x90\x00\x01")

    def test_a_client_of_the_i2c_backpack_is_told_the_controller(self):
        self.say(bytes.fromhex("F0 78 00 00 F7 F0 76 42 00 02 00 F7"))
        self.assertIn('"FIRMATA"', self.rig.notices)
        self.assertEqual(self.rig.drops, {"no_i2c": 1})


class Pixels(Board):
    def test_the_protocols_own_example_shows_pixel_2_red(self):
        self.say(bytes.fromhex("F0 51 03 02 00 00 00 7C 07 F7"))
        self.assertEqual(self.rig.look, [None] * 4)
        self.say(bytes.fromhex("F0 51 02 F7"))
        self.assertEqual(self.rig.look, [BLACK, BLACK, RED, BLACK])

    def test_off_blacks_the_strip_and_shows_it(self):
        self.say(firmata_fill(RED), SHOW, pixel_command(0))
        self.assertEqual(self.rig.look, [BLACK] * 4)

    def test_repeats_in_one_config_make_one_long_strip(self):
        self.say(firmata_config(1, 2), firmata_fill(GREEN), SHOW)
        self.assertEqual(self.rig.look, [GREEN] * 3 + [None])

    def test_numbered_strips_lie_end_to_end_and_show_on_their_own(self):
        self.say(firmata_config(1, strip=7), firmata_config(2, strip=1), firmata_config(1))
        self.say(firmata_fill(RED, 7), firmata_set(1, BLUE, 1), firmata_show(1))
        self.assertEqual(self.rig.look, [None, BLACK, BLUE, None])
        self.say(firmata_show(7))
        self.assertEqual(self.rig.look, [None, BLACK, BLUE, RED])

    def test_shift_moves_by_its_count_in_its_direction(self):
        for how, invert, shown in [
            (0x21, False, [BLACK, RED, BLACK, BLACK]),
            (0x61, False, [BLUE, RED, BLACK, BLACK]),
            (0x01, False, [BLACK, BLACK, BLUE, BLACK]),
            (0x42, False, [BLACK, BLUE, RED, BLACK]),
            (0x3F, False, [BLACK] * 4),
            (0x01, True, [BLACK, RED, BLACK, BLACK]),
        ]:
            self.setUp(invert_shift=invert)
            self.say(
                firmata_set(0, RED), firmata_set(3, BLUE), pixel_command(5, bytes([how])), SHOW
            )
            self.assertEqual(self.rig.look, shown, hex(how))

    def test_a_client_with_more_pixels_is_told_the_key(self):
        self.say(firmata_config(300), firmata_fill(RED), SHOW)
        self.assertEqual(self.rig.look, [RED] * 4)
        self.assertIn("pixels: 300", self.rig.notices)


class BadBytes(Board):
    def test_each_bad_message_is_counted_and_changes_nothing(self):
        for reason, message in [
            ("bad_index", firmata_set(4, BLUE)),
            ("bad_length", pixel_command(4, b"\1\2")),
            ("bad_length", b"\xf0\x51\xf7"),
            ("unknown_command", pixel_command(9)),
            ("unknown_strip", firmata_fill(BLUE, 3)),
            ("cut_short", firmata_fill(BLUE)[:-1]),
            ("noise", b"hello"),
        ]:
            self.setUp()
            self.say(firmata_fill(RED), message, SHOW)
            self.assertEqual((self.rig.look, self.rig.drops), ([RED] * 4, {reason: 1}))

    def test_an_endless_sysex_takes_no_memory(self):
        self.say(b"\xf0\x51")
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        for _ in range(1000):
            self.say(bytes(4096))
        self.assertLess(tracemalloc.get_traced_memory()[1], 200_000)
        self.say(firmata_fill(RED), SHOW)
        self.assertEqual((self.rig.look, self.rig.drops["too_long"]), ([RED] * 4, 1))

    @given(
        st.lists(st.binary() | damaged(firmata_config(2), firmata_set(1, BLUE), SHOW), max_size=4),
        st.integers(1, 9),
    )
    def test_after_any_noise_good_messages_work_however_they_are_cut(self, noise, size):
        self.setUp()
        stream = (
            b"".join(noise) + firmata_config(4) + firmata_fill(RED) + firmata_set(1, GREEN) + SHOW
        )
        for start in range(0, len(stream), size):
            self.say(stream[start : start + size])
        self.assertEqual(self.rig.look, [RED, GREEN, RED, RED])
        self.assertNotIn("internal_error", self.rig.drops)
