import contextlib
import socket
import weakref

from ledbridge.ground.errors import HostError
from tests import grabbers
from tests.bench import HOST, Case, Fake, free_port
from tests.grabbers import Line, ProtoReply, colour, flat_reply, image, ppm, proto, register
from tests.packets import BLACK, BLUE, GREEN, RED, WHITE, flat
from tests.properties import damaged, given, st

HALVES = {"columns": 2, "rows": 1}
PICTURE = flat([RED, BLUE])
CARD = flat([BLUE] * 16 * 9)
LETTERBOX = bytes(3 * 64 * 5) + bytes(RED) * 64 * 26 + bytes(3 * 64 * 5)
PROTO_IMAGE = {"priority": 150, "width": 2, "height": 1, "data": PICTURE}


class Pictures(Case):
    def setUp(self, **keys):
        self.rig = Fake("picture", layout=HALVES, **keys)

    def line(self, **options):
        line = Line(self.rig, **options)
        self.addCleanup(line.close)
        return line


class Flatbuffers(Pictures):
    def test_each_request_is_answered_with_the_registered_priority(self):
        replies = self.line().send(register(110), image(PICTURE, 2, 1), grabbers.clear(7))
        self.assertEqual([flat_reply(each) for each in replies], [(None, 110)] * 3)
        self.assertEqual(self.rig.look, [RED, BLUE])
        self.assertEqual(self.rig.input.senders()[0][2:], ("grabber", 110))

    def test_rgb_rgba_nv12_and_colours_are_taken_with_no_registration(self):
        for message, pixels in [
            (image(bytes([*RED, 9, *GREEN, 9]), 2, 1), [RED, GREEN]),
            (grabbers.nv12([235, 16, 235, 16], [128, 128], 2, 2), [WHITE, BLACK]),
            (grabbers.nv12([81, 81, 7, 81, 81, 7], [90, 240, 7, 7], 2, 2, (3, 4)), [RED, RED]),
            (colour((1, 2, 3)), [(1, 2, 3)] * 2),
            (grabbers.flat(1, []), [WHITE] * 2),
        ]:
            self.setUp()
            reply = self.line().send(message)
            self.assertEqual(flat_reply(reply[0]), (None, 150))
            self.assertEqual(self.rig.look, pixels)

    def test_a_bad_request_gets_an_error_and_leaves_the_look_and_the_connection(self):
        line = self.line()
        line.send(image(PICTURE, 2, 1))
        for reason, message in [
            ("bad_priority", register(256)),
            ("bad_size", image(bytes(5), 2, 1)),
            ("bad_size", image(bytes(6), -2, -1)),
            ("bad_size", grabbers.nv12(bytes(4), bytes(1), 2, 2)),
            ("too_large", image(bytes(3 * 3841), 3841, 1)),
            ("unknown_command", grabbers.flat(9, [])),
            ("malformed", grabbers.framed(b"\xff" * 40)),
            ("malformed", grabbers.framed(b"")),
        ]:
            (reply,) = line.send(message)
            self.assertEqual(flat_reply(reply), (b"ledbridge refused it: " + reason.encode(), -1))
            self.rig.input.set_hdr(True)  # so that the kept picture is looked at again
            self.rig.input.set_hdr(None)
            self.assertEqual((self.rig.look, line.open), ([RED, BLUE], True))
        self.assertEqual(sum(self.rig.drops.values()), 8)

    def test_a_length_past_the_largest_picture_closes_the_connection_unread(self):
        line = self.line()
        line.send((3840 * 2160 * 5).to_bytes(4))
        self.assertEqual((line.open, self.rig.drops), (False, {"too_large": 1}))

    def test_the_largest_picture_is_taken(self):
        self.line().send(image(bytes([*GREEN, 0]) * 3840 * 2160, 3840, 2160))
        self.assertEqual(self.rig.look, [GREEN] * 2)


class Protobuf(Pictures):
    def test_pictures_colours_and_clearing_are_each_answered(self):
        line = self.line(by_protobuf=True)
        for message, pixels in [
            (proto(2, image=PROTO_IMAGE | {"duration": -1}), [RED, BLUE]),
            (proto(3, clear={"priority": 150}), [None] * 2),
            (proto(1, colour={"priority": 50, "rgb": 0x00FF00}), [GREEN] * 2),
            (proto(4), [None] * 2),
        ]:
            reply = line.send(message)
            self.assertEqual(reply, [bytes.fromhex("08011001")])
            self.assertEqual(self.rig.look, pixels)

    def test_a_bad_request_gets_an_error(self):
        line = self.line(by_protobuf=True)
        bad = (
            proto(2),
            proto(7),
            proto(2, image=PROTO_IMAGE | {"width": 9}),
            grabbers.framed(b"\x08\1" * 99),
        )
        replies = [ProtoReply.FromString(each) for each in line.send(*bad)]
        self.assertEqual(
            [(each.success, bool(each.error)) for each in replies], [(False, True)] * 4
        )


class Ppm(Pictures):
    @given(st.integers(1, 40))
    def test_pictures_are_found_however_the_stream_is_cut(self, size):
        self.setUp()
        wide = b"\nP6 # 16 bits\n2\t1 65535\n" + b"".join(bytes([n, 7]) for n in flat([GREEN, RED]))
        stream, line = ppm(PICTURE, 2, 1) + wide, self.line()
        replies = [line.send(stream[at : at + size]) for at in range(0, len(stream), size)]
        self.assertEqual((self.rig.look, any(replies), self.rig.drops), ([GREEN, RED], False, {}))
        line.close()

    def test_a_bad_header_closes_the_connection(self):
        for header in (b"P6 2 x", b"P6 9999 9999 255\n", b"P6 2 1 0\n", b"P6 #" + b"x" * 300):
            (line := self.line()).send(header)
            self.assertFalse(line.open, header)


class Clients(Pictures):
    def test_the_lowest_number_shows_the_earlier_on_a_tie_and_a_still_look_comes_back(self):
        first, second, top = self.line(), self.line(), self.line()
        first.send(image(PICTURE, 2, 1))
        second.send(colour(GREEN))
        top.send(register(1), colour(WHITE))
        top.close()
        self.rig.wait(1.01)
        first.send(grabbers.clear(150))
        self.assertEqual(self.rig.frames, [[RED, BLUE], [WHITE] * 2, [RED, BLUE], [GREEN] * 2])

    def test_a_look_lasts_as_its_protocol_or_the_config_says(self):
        for message, by_protobuf, keys, seconds in [
            (image(PICTURE, 2, 1), False, {}, 5),
            (ppm(PICTURE, 2, 1), False, {}, 5),
            (image(PICTURE, 2, 1, duration=100), False, {"timeout": "never"}, 0.35),
            (proto(2, image=PROTO_IMAGE), True, {"timeout": 9}, 9),
            (proto(2, image=PROTO_IMAGE), True, {}, None),
        ]:
            self.setUp(**keys)
            (line := self.line(by_protobuf=by_protobuf)).send(message)
            self.rig.wait((seconds or 100) - 0.01)
            self.assertEqual(self.rig.look, [RED, BLUE])
            self.rig.wait(0.02)
            self.assertEqual((self.rig.look[0], line.open), (None if seconds else RED, True))

    def test_a_client_that_trickles_is_dropped(self):
        line = self.line()
        for byte in image(PICTURE, 2, 1)[:13]:
            line.send(bytes([byte]))
            self.rig.wait(1)
        self.assertEqual((line.open, self.rig.drops["too_slow"]), (False, 1))

    def test_large_messages_share_a_bounded_memory_and_small_ones_always_fit(self):
        lines = [self.line() for _ in range(6)]
        for line in lines:
            line.send((25_000_000).to_bytes(4))
        self.assertEqual([line.open for line in lines], [True] * 4 + [False] * 2)
        self.line().send(image(bytes(GREEN) * 320 * 180, 320, 180))
        self.assertEqual(self.rig.look, [GREEN] * 2)

    def test_a_closed_connection_gives_its_memory_back_and_keeps_only_the_held_picture(self):
        (line := self.line()).send(image(PICTURE, 2, 1), (25_000_000).to_bytes(4))
        stream = line._connection.stream
        buffers = [weakref.ref(each.obj) for each in (stream._buffer, stream._other)]
        line.close()
        self.assertIsNone(buffers[0]())
        self.rig.wait(1.01)
        self.assertEqual([each() for each in buffers], [None, None])

    def test_one_still_picture_has_its_bars_cropped(self):
        self.setUp()
        self.line().send(image(LETTERBOX, 64, 36))
        self.assertNotEqual(self.rig.look, [RED] * 2)
        self.rig.wait(3)
        self.assertEqual(self.rig.look, [RED] * 2)

    _SAMPLES = (
        register(),
        image(PICTURE, 2, 1),
        grabbers.nv12(bytes(4), bytes(2), 2, 2),
        colour(RED),
    )

    @given(
        st.lists(damaged(*_SAMPLES, ppm(PICTURE, 2, 1), proto(2, image=PROTO_IMAGE)), max_size=4),
        st.booleans(),
    )
    def test_damaged_messages_never_touch_another_clients_picture(self, messages, by_protobuf):
        self.setUp()
        good, bad = self.line(), self.line(by_protobuf=by_protobuf)
        good.send(register(1), image(flat([GREEN, WHITE]), 2, 1))
        bad.send(*messages)
        self.assertEqual(self.rig.frames, [[GREEN, WHITE]])
        self.assertNotIn("internal_error", self.rig.drops)
        good.close(), bad.close()


class Reconnecting(Pictures):
    def test_a_look_outlasts_its_connection_by_a_second(self):
        (line := self.line()).send(image(PICTURE, 2, 1))
        line.close()
        self.rig.wait(0.99)
        self.assertEqual(self.rig.frames, [[RED, BLUE]])
        self.rig.wait(0.02)
        self.assertEqual(self.rig.look, [None] * 2)

    def test_a_grabber_that_is_back_keeps_its_place_and_its_crop(self):
        (line := self.line()).send(image(LETTERBOX, 64, 36))
        self.line(host="127.0.0.2").send(colour(GREEN))
        self.rig.wait(3)
        line.close()
        self.rig.wait(0.5)
        self.line().send(register(150), image(LETTERBOX.replace(bytes(RED), bytes(BLUE)), 64, 36))
        self.assertEqual(self.rig.frames[-2:], [[RED] * 2, [BLUE] * 2])

    def test_nothing_is_held_against_a_successor_or_a_clear(self):
        (old := self.line()).send(colour(RED))
        (new := self.line()).send(colour(GREEN))
        old.close()
        self.assertEqual(self.rig.look, [GREEN] * 2)
        new.close()
        self.line().send(grabbers.clear(150))
        self.assertEqual(self.rig.look, [None] * 2)

    def test_only_the_best_look_is_held(self):
        for number, priority in enumerate((120, 110, 130), 2):
            line = self.line(host=f"127.0.0.{number}")
            line.send(register(priority), colour((priority, 0, 0)))
            line.close()
        self.assertEqual([each.priority for each in self.rig.input._clients.looks], [110])

    def test_a_hidden_client_that_leaves_does_not_end_the_hold(self):
        (shown := self.line()).send(colour(RED))
        (hidden := self.line(host="127.0.0.2")).send(colour(GREEN))
        shown.close()
        hidden.close()
        self.assertEqual(self.rig.frames, [[RED] * 2])

    def test_a_card_is_not_held_in_place_of_a_film(self):
        for card_leaves_first in True, False:
            self.setUp(no_signal=True, timeout="never")
            (card := self.line(host="127.0.0.2")).send(register(100), image(CARD, 16, 9))
            (film := self.line()).send(image(PICTURE, 2, 1))
            self.rig.wait(6)
            for line in (card, film) if card_leaves_first else (film, card):
                line.close()
            self.assertEqual(self.rig.look, [RED, BLUE])

    def test_a_card_stays_none_over_the_gap(self):
        self.setUp(no_signal=True, timeout="never")
        (line := self.line()).send(ppm(CARD, 16, 9))
        self.rig.wait(6)
        line.close()
        self.line().send(ppm(CARD, 16, 9))
        self.assertEqual(self.rig.look, [None] * 2)


class GreyBars(Pictures):
    def bars(self, level):
        grey = bytes([level]) * 3 * 64 * 5
        self.line().send(image(grey + bytes(RED) * 64 * 26 + grey, 64, 36))
        self.rig.wait(3)
        return self.rig.input.bars.down

    def test_what_is_called_black_can_be_a_bar(self):
        for black_level, level, bar in (0, 26, 0), (32, 26, 5), (32, 32, 5), (32, 33, 0):
            self.setUp(black_level=black_level)
            self.assertEqual(self.bars(level), (bar, bar))

    def test_the_highest_black_level_is_no_error(self):
        for hdr in False, True:
            for level in 0, 200, 250, 255:
                self.setUp(black_level=254, hdr=hdr)
                self.bars(level)

    def test_so_can_what_hdr_makes_black(self):
        self.setUp(black_level=18)
        self.assertEqual(self.bars(25), (0, 0))
        self.rig.input.set_hdr(True)
        self.rig.wait(1.5)
        self.assertEqual(self.rig.input.bars.down, (5, 5))


class Formats(Pictures):
    def test_a_ppm_is_scaled_by_its_maxval(self):
        for brightest, size in ((3, 1), (15, 1), (1023, 2), (65535, 2)):
            levels = b"".join(n.to_bytes(size) for n in (brightest, brightest // 3, 0) * 2)
            (line := self.line()).send(b"P6 2 1 %d\n" % brightest + levels)
            self.assertEqual(self.rig.look, [(255, 85, 0)] * 2)
            line.close()

    def test_the_largest_ppm_may_have_16_bits(self):
        picture = b"P6 3840 2160 65535\n" + b"\0\0\xff\xff\0\0" * 3840 * 2160
        self.line().send(picture, picture)
        self.assertEqual((self.rig.look, self.rig.drops), ([GREEN] * 2, {}))

    def test_nv12_of_an_odd_size_may_lack_its_last_chroma(self):
        for width, height in ((4, 3), (4, 5), (5, 4), (5, 5)):
            row = (bytes([90, 240]) * width)[:width]
            chroma = (row * height)[: width * height // 2]
            (line := self.line()).send(grabbers.nv12([81] * width * height, chroma, width, height))
            self.assertEqual(self.rig.look, [RED] * 2)
            line.close()

    def test_nv12_has_the_matrix_of_bt_2020_with_hdr(self):
        """R'G'B' of (140, 138, 91) is Y'CbCr of (133, 106, 131) by BT.2020."""
        self.setUp(hdr=True)
        (line := self.line()).send(image(bytes([140, 138, 91] * 2), 2, 1))
        wanted = self.rig.look[0]
        line.send(grabbers.nv12([133] * 4, [106, 131], 2, 2))
        self.assertLess(max(abs(a - b) for a, b in zip(self.rig.look[0], wanted, strict=True)), 12)


class LivingRoom(Pictures):
    def test_a_ppm_stream_loses_a_tie(self):
        self.line().send(ppm(PICTURE, 2, 1))
        self.line().send(colour(GREEN))
        self.assertEqual(self.rig.look, [GREEN] * 2)

    def test_a_test_card_gives_way_even_while_hidden_and_the_status_says_why(self):
        self.setUp(no_signal=True, timeout="never")
        stick, top = self.line(), self.line()
        stick.send(ppm(CARD, 16, 9))
        top.send(colour(GREEN))
        self.rig.wait(5.1)
        top.close()
        self.rig.wait(1.01)
        (said,) = self.rig.input.details()["no_picture"]
        self.assertEqual((self.rig.look, "one flat colour" in said["why"]), ([None] * 2, True))
        stick.send(ppm(PICTURE, 2, 1))
        self.assertEqual((self.rig.look, self.rig.input.details()["no_picture"]), ([RED, BLUE], []))

    def test_the_still_timeout_counts_from_a_streams_last_picture(self):
        self.setUp(still_timeout=2, timeout="never")
        (line := self.line()).send(image(flat([GREEN] * 2), 2, 1))
        self.rig.wait(0.1)
        line.send(image(PICTURE, 2, 1))
        self.rig.wait(2)
        self.assertEqual(self.rig.look, [RED, BLUE])
        self.rig.wait(0.5)
        self.assertEqual(self.rig.look, [None] * 2)

    def test_a_card_stays_none_through_tuning_but_not_past_a_clear(self):
        self.setUp(no_signal=True, timeout="never")
        (line := self.line()).send(card := image(CARD, 16, 9))
        self.rig.wait(6)
        source = self.rig.input
        source.retune("source", source.settings.model_copy(update={"still_timeout": 99}))
        self.assertEqual(self.rig.look, [None] * 2)
        line.send(grabbers.clear(150), card)
        self.assertEqual(self.rig.look, [BLUE] * 2)

    def test_a_new_layout_shows_at_once_in_spite_of_the_delay(self):
        self.setUp(delay_ms=500)
        self.line().send(image(PICTURE, 2, 1))
        other = Fake("picture", layout={"columns": 4, "rows": 1}, delay_ms=500)
        self.rig.input.retune("source", other.input.settings)
        self.assertEqual(self.rig.look, [RED, BLUE, BLUE, BLUE])

    def test_a_zone_near_the_black_level_does_not_blink(self):
        self.setUp(black_level=18)
        line, seen = self.line(), []
        for level in (19, 18, 20, 17, 22, 23, 19):
            line.send(image(bytes([0, level, 5] * 2), 2, 1))
            seen.append(self.rig.look[0][1])
        self.assertEqual(seen, [19, 0, 0, 0, 0, 23, 19])

    def test_a_backlight_lifts_pictures_alone(self):
        self.setUp(backlight="#201008", black_level=40)
        (line := self.line()).send(image(flat([BLUE, (35, 35, 35)]), 2, 1))
        line.send(colour(BLACK))
        line.send(grabbers.clear(150))
        self.assertEqual(self.rig.frames, [[(32, 16, 255), (32, 16, 8)], [BLACK] * 2, [None] * 2])

    def test_a_margin_is_taken_off(self):
        self.setUp(crop={"right": "33%"})
        self.line().send(image(flat([RED, BLUE, GREEN]), 3, 1))
        self.assertEqual(self.rig.look, [RED, BLUE])

    def test_delayed_zones_keep_their_order_and_rhythm_and_so_does_their_end(self):
        self.setUp(delay_ms=300)
        line, canvas = self.line(), self.rig.input.canvas
        for level in range(5):
            line.send(image(bytes([level] * 6), 2, 1))
            self.rig.wait(0.04)
        line.send(grabbers.clear(150))
        ahead = [canvas.frame_at(0.31 + 0.04 * step) for step in range(-1, 6)]
        self.assertEqual([f and f.pixels[0, 0] for f in ahead], [None, 0, 1, 2, 3, 4, None])
        self.assertEqual([round(at, 2) for at in canvas.arrivals], [0.3, 0.34, 0.38, 0.42, 0.46])
        self.rig.wait(0.15)
        self.assertEqual(self.rig.frames, [[(0, 0, 0)] * 2, [(1, 1, 1)] * 2])
        self.rig.wait(0.2)
        self.assertEqual(self.rig.look, [None] * 2)


class OverLoopback(Case):
    async def test_a_client_that_never_reads_is_served_and_idle_ones_make_room(self):
        source = self.start("picture", layout=HALVES, protobuf=free_port())
        deaf = self.enterContext(socket.socket())
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        deaf.connect(source.settings.address)
        for _ in range(40):
            deaf.sendall(image(flat([GREEN] * 2), 2, 1) * 100)
            self.enterContext(socket.create_connection(source.settings.address))
            await self.pause(0.005)
        deaf.sendall(image(PICTURE, 2, 1))
        await self.shows(source, [RED, BLUE])
        await self.until(lambda: len(source._connections), 16)
        replies = b""
        with contextlib.suppress(BlockingIOError):
            while True:
                replies += deaf.recv(1 << 20, socket.MSG_DONTWAIT)
        self.assertTrue(0 < len(replies) < 28 * 4000)
        self.assertEqual(replies, (replies[:28] * 4000)[: len(replies)])

    def test_a_protobuf_port_in_use_leaves_the_first_port_free(self):
        taken, port = self.enterContext(socket.create_server((HOST, 0))), free_port()
        keys = {"layout": HALVES, "listen": f"{HOST}:{port}", "protobuf": taken.getsockname()[1]}
        self.assertIn(
            "change protobuf", str(self.assertRaises(HostError, self.start, "picture", **keys))
        )
        socket.create_server((HOST, port)).close()
