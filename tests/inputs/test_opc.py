import socket

from tests.bench import Case, Fake
from tests.packets import BLUE, GREEN, RED, flat, opc
from tests.properties import damaged, given, st


class Opc(Case):
    def setUp(self):
        self.rig = Fake("opc", pixels=2, channel=3)

    @given(st.integers(1, 20))
    def test_a_stream_is_followed_however_it_is_cut_and_the_look_stays(self, size):
        self.setUp()
        fadecandy = opc(b"\0\1\0\1{}", command=255)
        stream = fadecandy + opc(flat([RED, BLUE, RED])) + opc(flat([GREEN]), channel=3)
        link = self.rig.connect()
        for start in range(0, len(stream), size):
            link.dataReceived(stream[start : start + size])
        link.connectionLost()
        self.rig.wait(100)
        self.assertEqual((self.rig.look, self.rig.drops), ([GREEN, BLUE], {}))

    def test_other_channels_and_commands_are_counted(self):
        self.rig.send(opc(flat([RED]), channel=2), opc(b"", command=2), opc(flat([RED]))[:-1])
        self.assertEqual(self.rig.drops, {"other_channel": 1, "unknown_command": 1, "truncated": 1})
        self.assertEqual(self.rig.frames, [])
        self.assertIn("set channel: 2", self.rig.notices)

    def test_a_browser_is_told_to_use_plain_tcp(self):
        self.rig.connect().dataReceived(b"GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n")
        self.assertIn("WebSocket", self.rig.notices)

    @given(st.lists(damaged(opc(flat([RED, GREEN]))), max_size=5))
    def test_a_good_datagram_follows_any(self, datagrams):
        self.setUp()
        self.rig.send(*datagrams, opc(flat([BLUE] * 2)))
        self.assertEqual(self.rig.look, [BLUE] * 2)
        self.assertNotIn("internal_error", self.rig.drops)

    async def test_one_port_takes_tcp_and_udp(self):
        source = self.start("opc", pixels=2)
        self.send(source, opc(flat([RED, RED])))
        await self.shows(source, [RED, RED])
        self.enterContext(socket.create_connection(source.settings.address)).sendall(
            opc(flat([BLUE]))
        )
        await self.shows(source, [BLUE, RED])
