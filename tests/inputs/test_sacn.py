import sacn

from tests.bench import HOST, Case, Fake, free_port, look
from tests.packets import BLACK, BLUE, GREEN, RED, Desk, art_dmx, flat
from tests.properties import damaged, given, st


def changed(datagram, place, byte):
    return datagram[:place] + bytes([byte]) + datagram[place + 1 :]


class Layout(Case):
    def test_a_510_layout_starts_each_universe_on_a_pixel(self):
        rig, desk = Fake("sacn", universes="1-2"), Desk()
        rig.burst(desk.data(1, flat([RED] * 170) + bytes(2)), desk.data(2, flat([BLUE] * 170)))
        self.assertEqual(rig.look, [RED] * 170 + [BLUE] * 170)
        self.assertEqual(rig.notices, "")

    def test_a_512_layout_splits_a_pixel_across_two_universes(self):
        rig, desk = Fake("sacn", universes="1-2", channels_per_universe=512, pixels=200), Desk()
        pixels = [(index, 255 - index, 7) for index in range(200)]
        rig.burst(desk.data(1, flat(pixels)[:512]), desk.data(2, flat(pixels)[512:]))
        self.assertEqual(rig.look, pixels)
        self.assertEqual(
            rig.input.settings.locate(170), "universe 1, channel 511 to universe 2, channel 1"
        )

    def test_universes_join_in_the_order_given_from_the_start_channel(self):
        rig = Fake("sacn", universes=[9, 2], channels_per_universe=6, start_channel=4)
        desk = Desk()
        rig.burst(desk.data(2, flat([GREEN, BLUE])), desk.data(9, flat([BLACK, RED])))
        self.assertEqual(rig.look, [RED, GREEN, BLUE])

    def test_a_short_universe_does_not_move_the_next(self):
        rig, desk = Fake("sacn", universes="1-2", channels_per_universe=9), Desk()
        rig.burst(desk.data(1, [1, 2, 3, 4]), desk.data(2, BLUE))
        self.assertEqual(rig.look, [(1, 2, 3), (4, 0, 0), None, BLUE, None, None])

    def test_format_w_has_one_channel_a_light(self):
        rig = Fake("sacn", universes=1, format="w")
        rig.burst(Desk().data(1, bytes(range(256)) * 2))
        self.assertEqual((rig.look[255:257], len(rig.look)), ([(255,), (0,)], 512))

    def test_the_dimmer_is_full_until_it_is_sent_and_then_scales_every_universe(self):
        rig, desk = Fake("sacn", universes="1-2", pixels=171, dimmer_channel=512), Desk()
        for levels, pixel in ((bytes(3), (0, 100, 200)), (bytes(511) + b"\x33", (0, 20, 40))):
            rig.burst(desk.data(1, levels), desk.data(2, [0, 100, 200]))
            self.assertEqual(rig.look[170], pixel)
            rig.wait(1.1)
        self.assertEqual(rig.notices, "")
        self.assertIn("channel 512 -> master dimmer", " ".join(rig.input.settings.describe()))
        error = self.assertRaises(ValueError, Fake, "sacn", universes=1, dimmer_channel=510)
        self.assertIn("make room", str(error))

    def test_rgbw_fills_all_512_channels(self):
        rig = Fake("sacn", universes=1, format="rgbw")
        rig.burst(Desk().data(1, bytes([1, 2, 3, 4]) * 128))
        self.assertEqual(rig.look, [(1, 2, 3, 4)] * 128)


class Drops(Case):
    def test_each_bad_packet_is_counted_by_its_reason_and_changes_nothing(self):
        good = Desk().data(1, BLUE, sequence=2)
        for reason, datagram in [
            ("not_sacn", b"hello"),
            ("truncated", good[:40]),
            ("truncated", good[:100]),
            ("truncated", good[:-1]),
            ("bad_vector", changed(good, 21, 9)),
            ("bad_vector", changed(good, 117, 1)),
            ("bad_priority", changed(good, 108, 201)),
            ("bad_universe", changed(good, 114, 0)),
            ("bad_length", changed(good, 123, 3)),
            ("preview", changed(good, 112, 0x80)),
            ("preview", changed(good, 112, 0xC0)),
            ("start_code", changed(good, 125, 0x17)),
        ]:
            rig = Fake("sacn", universes=1, pixels=1)
            rig.burst(Desk().data(1, RED), datagram)
            self.assertEqual((rig.drops, rig.look), ({reason: 1}, [RED]))

    def test_discovery_is_no_error(self):
        rig = Fake("sacn", universes=1)
        rig.burst(Desk().discovery())
        self.assertEqual((rig.drops, rig.notices), ({}, ""))

    def test_only_a_packet_1_to_19_behind_is_dropped(self):
        for first in (5, 100, 250):
            for behind, shown in [(-1, BLUE), (0, BLUE), (1, RED), (19, RED), (20, BLUE)]:
                rig, desk = Fake("sacn", universes=1, pixels=1), Desk()
                rig.burst(desk.data(1, RED, first))
                rig.burst(desk.data(1, BLUE, first - behind))
                self.assertEqual(rig.look, [shown], (first, behind))
                self.assertEqual(rig.drops, {"out_of_order": 1} if shown == RED else {})

    def test_an_exact_duplicate_is_only_a_sign_of_life(self):
        rig, datagram = Fake("sacn", universes=1, pixels=1), Desk().data(1, RED)
        for _ in range(4):
            rig.send(datagram)
            rig.wait(2)
        self.assertEqual(rig.frames, [[RED]])

    def test_a_source_name_that_is_not_utf8_is_still_shown(self):
        rig = Fake("sacn", universes=1)
        rig.burst(Desk(b"B\xfchne", 120).data(1, RED))
        ((address, _, name, priority),) = rig.input.senders()
        self.assertEqual((address, name, priority), (HOST, "B\ufffdhne", 120))

    @given(st.lists(damaged(Desk().data(1, flat([BLUE] * 2), sync=7), Desk().sync(7)), max_size=6))
    def test_damaged_packets_are_taken_or_counted_and_a_good_one_still_shows(self, datagrams):
        rig = Fake("sacn", universes=1, pixels=2)
        for datagram in datagrams:
            before, drops = rig.look, rig.drops
            rig.burst(datagram)
            self.assertTrue(rig.drops == drops or rig.look == before)
        rig.wait(3)
        rig.burst(Desk().data(1, flat([RED] * 2)))
        self.assertEqual(rig.look, [RED] * 2)
        self.assertNotIn("internal_error", rig.drops)


class Timeouts(Case):
    def after(self, seconds, timeout, terminated=False):
        rig, desk = Fake("sacn", universes=1, pixels=1, timeout=timeout), Desk()
        rig.send(desk.data(1, RED), *[desk.terminate(1, BLUE)] * terminated)
        rig.wait(seconds)
        return rig.look

    def test_the_look_stays_until_the_timeout(self):
        for timeout in (0.5, 2.5, 10):
            self.assertEqual(self.after(timeout - 0.1, timeout), [RED])
            self.assertEqual(self.after(timeout + 0.1, timeout), [None])
        self.assertEqual(self.after(1e6, "never"), [RED])

    def test_stream_terminated_ends_the_look_unless_the_timeout_is_never(self):
        self.assertEqual(self.after(0.02, 10, terminated=True), [None])
        self.assertEqual(self.after(100, "never", terminated=True), [RED])


class Hints(Case):
    def hinted(self, datagram):
        rig, lines = Fake("sacn", universes=1), self.logged()
        for _ in range(100):
            rig.burst(datagram)
        self.assertEqual(len([line for line in lines if rig.notices in line]), 1)
        return rig

    def test_a_512_sender_on_a_510_layout_is_told_the_key_once(self):
        self.assertIn(
            "channels_per_universe: 512", self.hinted(Desk().data(1, b"\1" * 512)).notices
        )

    def test_a_universe_that_no_input_takes_is_named_once(self):
        rig = self.hinted(Desk().data(7, RED))
        self.assertIn("universe 7", rig.notices)
        self.assertEqual(rig.input.details()["unrouted_universes"], [7])
        rig.wait(61)
        self.assertEqual((rig.notices, rig.input.details()["unrouted_universes"]), ("", []))

    def test_raw_rgb_is_pointed_to_the_udp_input_once(self):
        self.assertIn("type: udp", self.hinted(flat([RED] * 100)).notices)

    def test_art_net_is_not_taken_for_raw_rgb(self):
        self.assertIn("type: artnet", self.hinted(art_dmx(0, bytes(510))).notices)

    def test_universe_0_is_given_its_fix_on_the_wire_and_in_the_config(self):
        self.assertIn("first universe to 1", self.hinted(Desk().data(0, RED)).notices)
        error = self.assertRaises(ValueError, Fake, "sacn", universes="0-3")
        self.assertIn("type: artnet", str(error))

    def test_the_draft_of_the_standard_is_named_once(self):
        self.assertIn("draft", self.hinted(changed(Desk().data(1, RED), 21, 3)).notices)

    def test_the_list_of_unrouted_universes_is_bounded(self):
        rig = Fake("sacn", universes=1)
        rig.burst(*(Desk().data(number, RED) for number in range(2, 1000)))
        self.assertEqual(rig.input.details()["unrouted_universes"], list(range(968, 1000)))


class OverLoopback(Case):
    async def test_the_sacn_package_lights_two_universes_and_terminates(self):
        source = self.start("sacn", universes="1-2", pixels=172, timeout=60)
        # The package sends to port 5568 alone, so its socket is pointed at the test's port.
        sender = sacn.sACNsender(HOST, 0, "The package", universeDiscovery=False)
        link = sender._sender_handler.socket
        link.send_unicast = lambda packet, _: link._socket.sendto(
            bytes(packet.getBytes()), source.settings.address
        )
        self.addCleanup(sender.stop)
        for universe, pixels in ((1, [RED] * 170), (2, [GREEN, BLUE])):
            sender.activate_output(universe)
            sender[universe].dmx_data = tuple(flat(pixels))
        sender.start()
        await self.shows(source, [RED] * 170 + [GREEN, BLUE])
        self.assertEqual([each.name for each in source.senders()], ["The package"])
        sender.deactivate_output(2)
        await self.shows(source, [RED] * 170 + [None, None])

    async def test_inputs_share_a_port_and_a_universe_each_with_its_own_allow(self):
        keys = {"listen": f"{HOST}:{free_port()}", "universes": 1, "pixels": 1}
        first = self.start("sacn", **keys)
        second = self.start("sacn", **keys, start_channel=4)
        closed = self.start("sacn", **keys, allow="10.0.0.0/8")
        self.send(first, Desk().data(1, flat([RED, BLUE])))
        await self.shows(first, [RED])
        await self.shows(second, [BLUE])
        self.assertEqual((look(closed), closed.drops), ([None], {"not_allowed": 1}))
