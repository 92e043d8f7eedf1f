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

    @given(st.lists(damaged(art_dmx(0, BLUE, 7), ART_SYNC, ART_POLL), max_size=5))
    def test_a_good_frame_follows_any_packets(self, datagrams):
        self.setUp()
        self.rig.send(*datagrams)
        self.rig.wait(3)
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

    async def test_a_poll_is_answered_with_every_universe(self):
        universes = [0, 1, 2, 3, 4, 0x1234]
        source = self.start("artnet", universes=universes)
        desk, replies = self.enterContext(socket.socket(type=socket.SOCK_DGRAM)), []
        desk.sendto(ART_POLL, source.settings.address)
        self.patch(artnet, "PORT", desk.getsockname()[1])  # so that no reply goes to 6454

        def read():
            with contextlib.suppress(BlockingIOError):
                replies.append(desk.recv(1000, socket.MSG_DONTWAIT))
            return len(replies)

        await self.until(read, 3)
        offered = []
        for reply in replies:
            self.assertEqual((len(reply), reply[:14]), (239, b"Art-Net\0\0\x21\x7f\0\0\1"))
            self.assertEqual(reply[26:36], b"ledbridge\0")
            offered += [
                reply[18] << 8 | reply[19] << 4 | port & 15 for port in reply[190:][: reply[173]]
            ]
        self.assertEqual(offered, universes)
