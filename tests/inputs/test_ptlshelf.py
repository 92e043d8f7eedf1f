import json
import socket

from twisted.internet.address import IPv4Address
from twisted.internet.testing import StringTransport

from ledbridge.protocols.ptlshelf import Refusal, Shelf, parse
from tests.bench import HOST, Case, Fake
from tests.packets import BLACK, BLUE, GREEN, RED, WHITE
from tests.properties import damaged, given, st

GROUP = "0020 0000 0000 0000 0000 4002 0000 0001".replace(" ", "")


class OnTheShelf(Case):
    def setUp(self):
        self.rig = Fake("ptlshelf", shelf1="60-119")

    def connect(self):
        channel = self.rig.input.site.buildProtocol(None)
        channel.makeConnection(StringTransport(peerAddress=IPv4Address("TCP", HOST, 1)))
        return channel

    def raw(self, request):
        channel = self.connect()
        channel.dataReceived(request)
        head, _, body = channel.transport.value().partition(b"\r\n\r\n")
        return int(head.split()[1]), json.loads(body)

    def ask(self, query, method="GET", path="/ptlshelf"):
        return self.raw(f"{method} {path}?{query} HTTP/1.1\r\nHost: x\r\n\r\n".encode())

    def lit(self):
        return {led: pixel for led, pixel in enumerate(self.rig.look) if pixel is not None}


class Commands(OnTheShelf):
    def test_only_a_plus_that_stands_for_a_byte_earns_a_hint(self):
        for query, led, hinted in [
            ("command=%11+%00%FF%00", 0x2B, True),
            ("params=%11+%00%FF%00", 0x2B, True),
            ("command=%11%2B%00%FF%00", 0x2B, False),
            ("command=11+20+00+ff+00", 0x20, False),
        ]:
            self.setUp()
            self.ask(query)
            self.assertEqual((self.lit(), "0x20" in self.rig.notices), ({led: RED}, hinted), query)

    def test_each_group_lights_the_leds_that_the_protocol_names(self):
        for query, leds, colour in [
            ("113800FF00", [56], RED),
            ("1226FF0000", [*range(15, 45), *range(75, 90)], GREEN),
            ("13040C0000FF", [15 * c + line for c in range(8) for line in (2, 3, 10)], BLUE),
            (f"14{GROUP}FFFFFF", [110, 44, 31, 0], WHITE),
            (f"14{'00' * 8}{GROUP}FFFFFF", [110, 44, 31, 0], WHITE),
            ("1600FF00", range(60, 120), RED),
            ("0F", range(120), BLACK),
        ]:
            self.setUp()
            status, answer = self.ask(query)
            self.assertEqual((status, answer["leds"]), (200, len(leds)))
            self.assertEqual(self.lit(), dict.fromkeys(leds, colour))

    def test_every_spelling_means_the_same(self):
        for query in [
            "%11%2B%26%3D%00",
            "%11+&=%00",
            "112b263d00",
            "command=0x112B263D00",
            "params=0x11,0x2b,0x26,0x3d,0x00",
            "11%202b%2026%203d%2000",
            "11+2b+26+3d+00",
        ]:
            for method in ("GET", "POST"):
                self.setUp()
                self.ask(query, method)
                self.assertEqual(self.lit(), {0x2B: (0x3D, 0x26, 0)}, query)

    def test_commands_accumulate_and_stay(self):
        for query in ("110000ff00", "11010000ff", "0100"):
            self.ask(query)
        self.rig.wait(1e6)
        self.assertEqual(self.lit(), {0: BLACK, 1: BLUE})

    def test_each_refusal_names_its_cause_and_changes_nothing(self):
        self.ask("110000ff00")
        for query, cause in [
            ("", "missing"),
            ("11zz", "not hex"),
            ("113", "two digits"),
            ("213800ff00", "operation 2"),
            ("17ffffff", "group 7"),
            ("113800ff", "wrong length"),
            ("0f00", "wrong length"),
            ("117800ff00", "LED 120"),
            ("138001ffffff", "line 15"),
            (f"1401{'00' * 7}{GROUP}ffffff", "column 11"),
            ("15ffffff", "shelf0"),
        ]:
            status, answer = self.ask(query)
            self.assertEqual(status, 400)
            self.assertIn(cause, answer["error"])
        self.assertEqual((self.lit(), sum(self.rig.drops.values())), ({0: RED}, 11))

    def test_other_paths_and_methods_are_refused(self):
        reply = self.ask("0f", path="/ptlshelf/x")
        self.assertEqual(reply[0], 404)
        answer = self.ask("0f", "PUT")
        self.assertEqual(answer[0], 405)
        self.assertEqual(self.lit(), {})

    @given(damaged(bytes.fromhex("113800ff00"), bytes.fromhex(f"14{GROUP}ffffff"), b"\x03\0\1"))
    def test_both_spellings_agree_and_name_only_leds_of_the_shelf(self, command):
        def outcome(query):
            try:
                return parse(query.encode(), Shelf(8, 15))
            except Refusal:
                return None

        found = outcome(command.hex())
        self.assertLessEqual(set(found.leds if found else ()), set(range(120)))
        if command < b"\x20":
            self.assertEqual(outcome("".join(f"%{byte:02X}" for byte in command)), found)

    @given(
        st.binary(max_size=40) | damaged(b"POST /ptlshelf?0f HTTP/1.1\r\nContent-Length: 0\r\n\r\n")
    )
    def test_no_request_stops_the_next(self, request):
        self.setUp()
        self.connect().dataReceived(request)
        reply = self.ask("1f00ff00")
        self.assertEqual(reply[0], 200)


class Bounds(OnTheShelf):
    def test_a_large_request_is_refused_before_it_is_read(self):
        for request in [
            b"GET /ptlshelf?" + b"0" * 20_000,
            b"GET /ptlshelf?0f HTTP/1.1\r\n" + b"X: %s\r\n" % (b"y" * 900) * 20,
            b"POST /ptlshelf?0f HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n",
            b"POST /ptlshelf?0f HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nffff\r\n"
            + bytes(20_000),
        ]:
            self.assertEqual(self.raw(request)[0], 413)
        self.assertEqual((self.lit(), self.rig.drops), ({}, {"too_large": 4}))

    def test_a_client_that_trickles_is_cut_off(self):
        channel = self.connect()
        for byte in b"GET /ptlshe":
            self.assertEqual(channel.transport.disconnecting, self.rig.clock.seconds() >= 10)
            channel.dataReceived(bytes([byte]))
            self.rig.wait(1)

    async def test_idle_connections_are_bounded_and_lock_nobody_out(self):
        source = self.start("ptlshelf", columns=1, lines=1)
        clients = [socket.create_connection(source.settings.address) for _ in range(70)]
        for client in clients:
            self.addCleanup(client.close)
        clients[-1].sendall(b"GET /ptlshelf?1f00ff00 HTTP/1.1\r\n\r\n")
        await self.shows(source, [RED])
        await self.pause(0.02)
        for client in clients[:6]:
            self.assertRaises(ConnectionResetError, client.recv, 1, socket.MSG_DONTWAIT)
        self.assertRaises(BlockingIOError, clients[6].recv, 1, socket.MSG_DONTWAIT)
