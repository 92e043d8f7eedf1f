import socket

from ledbridge.ground.errors import HostError
from tests.bench import Case, Fake, make_input, notices
from tests.packets import BLUE, GREEN, RED, Desk, flat
from tests.properties import given, st


class RawUdp(Case):
    def test_pixels_past_a_short_frame_are_not_driven(self):
        rig = Fake("udp", pixels=3)
        rig.send(flat([RED] * 3), flat([BLUE]) + b"\xff\xff")
        self.assertEqual(rig.look, [BLUE, None, None])
        self.assertEqual(rig.input.details(), {"bytes_received": 5, "bytes_expected": 9})

    def test_rgbw_takes_four_bytes_a_pixel(self):
        rig = Fake("udp", pixels=2, format="RGBW")
        rig.send(bytes(range(8)))
        self.assertEqual(rig.look, [(0, 1, 2, 3), (4, 5, 6, 7)])

    def test_sacn_is_not_shown_as_pixels(self):
        rig = Fake("udp", pixels=1)
        rig.send(Desk().data(1, RED))
        self.assertEqual((rig.look, rig.drops), ([None], {"wrong_protocol": 1}))
        self.assertIn("type: sacn", rig.notices)

    def test_a_flood_of_drops_costs_one_log_line_in_five_minutes(self):
        rig, lines = Fake("udp", pixels=1), self.logged()
        for _ in range(599):
            rig.send(b"", b"x")
            rig.wait(1)
        self.assertEqual((rig.drops, len(lines)), ({"too_short": 1198}, 2))

    def test_a_bug_in_a_parser_costs_one_message(self):
        rig = Fake("udp", pixels=1)
        patch = self.patch(rig.input, "receive", lambda datagram, host: 1 / 0)
        rig.send(flat([RED]))
        patch.restore()
        rig.send(flat([BLUE]))
        self.assertEqual((rig.look, rig.drops), ([BLUE], {"internal_error": 1}))
        self.assertIn("ZeroDivisionError", rig.notices)

    def test_the_list_of_senders_is_bounded(self):
        rig = Fake("udp", pixels=1)
        for number in range(200):
            rig.send(flat([RED]), host=f"10.0.0.{number}")
            rig.wait(1.1)
        self.assertEqual(len(rig.input.senders()), 16)

    @given(st.binary(max_size=20))
    def test_any_datagram_shows_its_whole_pixels(self, datagram):
        rig = Fake("udp", pixels=4)
        rig.send(datagram)
        whole = list(zip(*[iter(datagram)] * 3, strict=False))
        self.assertEqual(rig.look, (whole + [None] * 4)[:4])

    async def test_a_datagram_above_8192_bytes_arrives_whole(self):
        source = self.start("udp", pixels=3000)
        self.send(source, flat([GREEN] * 2999 + [BLUE, RED]))
        await self.shows(source, [GREEN] * 2999 + [BLUE])

    def test_a_port_in_use_is_refused_with_the_fix(self):
        address = str(self.start("udp", pixels=1).settings.address)
        second = make_input("udp", Fake("udp", pixels=1).clock, pixels=1, listen=address)
        self.assertIn("change listen", str(self.assertRaises(HostError, second.start)))

    def test_of_the_frames_that_were_read_in_one_go_only_the_newest_is_shown(self):
        rig = Fake("udp", pixels=1)
        rig.backlog(flat([RED]), flat([GREEN]), flat([BLUE]))
        self.assertEqual(rig.frames, [[BLUE]])

    async def test_what_the_kernel_drops_is_counted_with_a_hint(self):
        source = self.start("udp", pixels=1)
        source._port.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
        source._port.buffer_bytes = 2 * 8192  # The kernel doubles what it is given.
        self.send(source, *[flat([RED])] * 200)
        await self.until(lambda: source.packets + source.drops["overflow"], 200)
        self.assertGreater(source.drops["overflow"], 100)
        self.assertIn("rmem_max", notices(source))
