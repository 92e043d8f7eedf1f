import contextlib
import socket

from stupidArtnet import StupidArtnet

from ledbridge.inputs import artnet
from tests.bench import HOST, Case, Fake
from tests.packets import ART_POLL, ART_SYNC, BLUE, GREEN, RED, art_dmx, flat
from tests.properties import damaged, given, st


class Levels(Case):
    def setUp(self):
        self.rig = Fake("artnet", universes=[0, 0x7FFF], channels_per_universe=3)

    def test_universes_run_from_0_to_32767_and_make_whole_frames(self):
        self.rig.send(art_dmx(0x7FFF, BLUE), art_dmx(0, RED))
        self.assertEqual(self.rig.frames, [[RED, BLUE]])

    def test_a_length_one_byte_too_long_is_forgiven_but_no_more(self):
        self.rig.burst(art_dmx(0, RED, length=4), art_dmx(0, BLUE, length=6))
        self.assertEqual((self.rig.look, self.rig.drops), ([RED, None], {"truncated": 1}))

    def test_sequence_0_is_unused_and_255_is_followed_by_1(self):
        for sequence, pixel, shown in [
            (255, RED, RED),
            (1, BLUE, BLUE),
            (254, GREEN, BLUE),
            (0, GREEN, GREEN),
            (0, RED, RED),
        ]:
            self.rig.burst(art_dmx(0, pixel, sequence))
            self.assertEqual(self.rig.look[0], shown)

    def test_senders_are_told_apart_by_address_and_merged(self):
        self.rig.burst(art_dmx(0, RED), host="10.0.0.1")
        self.rig.burst(art_dmx(0, BLUE), host="10.0.0.2")
        self.assertEqual(self.rig.look[0], (255, 0, 255))

    def test_artsync_holds_data_once_it_is_in_use_and_only_from_its_sender(self):
        self.rig.burst(art_dmx(0, RED), ART_SYNC, art_dmx(0, BLUE))
        self.rig.burst(ART_SYNC, host="10.0.0.9")
        self.assertEqual(self.rig.look[0], RED)
        self.rig.send(ART_SYNC)
        self.assertEqual(self.rig.look[0], BLUE)

    def test_a_still_scene_outlasts_its_repeats_and_a_sync_holds_for_four_seconds(self):
        self.rig.send(art_dmx(0, RED), ART_SYNC, art_dmx(0, BLUE))
        for seconds, pixel in ((3.9, RED), (0.2, BLUE), (5.8, BLUE), (0.2, None)):
            self.rig.wait(seconds)
            self.assertEqual(self.rig.look[0], pixel)

    def test_a_shorter_packet_is_laid_over_the_earlier_levels(self):
        rig = Fake("artnet", universes=0, pixels=3, timeout="never")
        rig.burst(art_dmx(0, flat([RED] * 3)), art_dmx(0, flat([GREEN, GREEN])))
        rig.wait(60)
        rig.burst(art_dmx(0, BLUE))
        self.assertEqual(rig.look, [BLUE, GREEN, RED])

    def test_two_ports_of_one_node_are_merged(self):
        for _ in range(3):
            self.rig.burst(art_dmx(0, RED, physical=0), art_dmx(0, BLUE, physical=1))
        self.assertEqual(self.rig.frames, [[(255, 0, 255), None]])

    def test_one_counter_for_a_large_rig_is_soon_not_trusted(self):
        for frame in range(1, 41):
            self.rig.burst(art_dmx(0, [frame, 0, 0], frame * 248 % 255 + 1))
        self.assertEqual([look[0][0] for look in self.rig.frames[-35:]], list(range(6, 41)))

    def test_a_counter_is_not_trusted_across_a_pause(self):
        for pixel in (RED, BLUE):
            self.rig.burst(*(art_dmx(0, pixel, sequence) for sequence in range(1, 6)))
            self.rig.wait(0.5)
        self.assertEqual((self.rig.look[0], self.rig.drops), (BLUE, {}))

    def test_a_sync_or_poll_is_no_offence_against_the_other_inputs_allow(self):
        ours = Fake("artnet", universes=0, allow=HOST)
        other = Fake("artnet", ours.clock, ours.receiver, universes=1, allow="10.0.0.1")
        ours.burst(ART_SYNC, ART_POLL)
        self.assertEqual((other.drops, other.notices), ({}, ""))
        ours.send(ART_POLL, host="10.9.9.9")
        self.assertEqual([ours.drops, other.drops], [{"not_allowed": 1}] * 2)

    def test_listening_on_one_address_earns_a_warning(self):
        for listen, count in (("192.0.2.1:6454", 1), ("127.0.0.1:6454", 0), (6454, 0)):
            warnings = Fake("artnet", universes=0, listen=listen).input.settings.warnings()
            self.assertEqual(["broadcast" in text for _, text in warnings], [True] * count)

    @given(st.lists(damaged(art_dmx(0, BLUE, 7), ART_SYNC, ART_POLL), max_size=5))
    def test_a_good_frame_follows_any_packets(self, datagrams):
        self.setUp()
        self.rig.send(*datagrams)
        self.rig.wait(11)
        self.rig.burst(art_dmx(0, RED), art_dmx(0x7FFF, GREEN))
        self.assertEqual(self.rig.look, [RED, GREEN])
        self.assertNotIn("internal_error", self.rig.drops)


class OverLoopback(Case):
    async def test_stupidartnet_lights_a_strip(self):
        source = self.start("artnet", universes=17, pixels=2)
        sender = StupidArtnet(HOST, 17, 6, port=source.settings.address.port)
        self.addCleanup(sender.close)
        for pixels in ([RED, BLUE], [GREEN, RED]):
            sender.set(bytearray(flat(pixels)))
            sender.show()
            await self.shows(source, pixels)

    async def replies(self, poll, count, **keys):
        source = self.start("artnet", **keys)
        desk, replies = self.enterContext(socket.socket(type=socket.SOCK_DGRAM)), []
        desk.sendto(poll, source.settings.address)
        self.patch(artnet, "PORT", desk.getsockname()[1])  # so that no reply goes to 6454

        def read():
            with contextlib.suppress(BlockingIOError):
                while True:
                    replies.append(desk.recv(1000, socket.MSG_DONTWAIT))
            return len(replies)

        await self.until(read, count)
        return replies

    async def test_a_poll_for_a_range_is_answered_only_for_that(self):
        poll = ART_POLL[:12] + b"\x20\0" + (33).to_bytes(2) + (32).to_bytes(2)
        (reply,) = await self.replies(poll, 1, universes="0-63")
        self.assertEqual((reply[173], reply[190:192]), (2, bytes([32, 33])))

    async def test_a_poll_is_answered_with_every_universe(self):
        universes = [0, 1, 2, 3, 4, 0x1234]
        replies = await self.replies(ART_POLL, 3, universes=universes)
        offered = []
        for reply in replies:
            self.assertEqual((len(reply), reply[:14]), (239, b"Art-Net\0\0\x21\x7f\0\0\1"))
            self.assertEqual(reply[26:36], b"ledbridge\0")
            offered += [
                reply[18] << 8 | reply[19] << 4 | port & 15 for port in reply[190:][: reply[173]]
            ]
        self.assertEqual(offered, universes)
