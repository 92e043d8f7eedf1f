"""The outputs to other devices, on the real renderer, towards sockets and ptys of the test's."""

import contextlib
import itertools
import os
import socket
import struct
import tempfile
import threading
import time
import tty
from types import SimpleNamespace

import numpy as np
import sacn
from sacn.messages.sync_packet import SyncPacket
from sacn.messages.universe_discovery import UniverseDiscoveryPacket

from ledbridge.config.loader import parse
from ledbridge.ground.errors import ConfigError
from ledbridge.net import names, resolver, sender
from ledbridge.outputs import adalight as adalight_output
from ledbridge.pixels.canvas import Canvas
from ledbridge.strips import outlet
from tests.bench import HOST, Case, drive, free_port
from tests.outputs.test_chips import chip
from tests.packets import BLUE, RED, adalight, art_dmx, awa, flat

RAMP = bytes(n % 251 for n in range(1800))


def notices(output):
    output.review()
    return " ".join(notice.text for notice in output.notices.current())


def network_chip(kind, **keys):
    return parse(f"outputs: {{a: { {'type': kind} | keys }}}".encode()).outputs["a"]


def packets_of(kind, *frames, **keys):
    transmitter = network_chip(kind, **{"host": HOST} | keys).transmitter()
    return [datagram for frame in frames for datagram, _ in transmitter.frame(frame)]


class Packets(Case):
    def test_ddp_is_cut_at_1440_bytes_and_counts_every_packet_from_1_to_15(self):
        sent = packets_of("ddp", *[RAMP] * 8, pixels=600)
        self.assertEqual(sent[0], struct.pack("!4BIH", 0x40, 1, 0x0B, 1, 0, 1440) + RAMP[:1440])
        self.assertEqual(sent[1], struct.pack("!4BIH", 0x41, 2, 0x0B, 1, 1440, 360) + RAMP[1440:])
        self.assertEqual([each[1] for each in sent], [*range(1, 16), 1])
        self.assertEqual(packets_of("ddp", bytes(4), pixels=1, order="grbw")[0][2], 0x1B)

    def test_artnet_has_even_lengths_a_sequence_that_skips_0_and_its_sync(self):
        sent = packets_of("artnet", RAMP[:513], universes="255-257", pixels=171, sync=True)
        expected = art_dmx(255, RAMP[:510], 1), art_dmx(256, RAMP[510:513] + b"\0", 1)
        self.assertEqual(sent, [*expected, b"Art-Net\0\0\x52\0\x0e\0\0"])
        sent = packets_of("artnet", *[b"abc"] * 256, universes=0, pixels=1, start_channel=4)
        self.assertEqual((sent[0], sent[-1][12]), (art_dmx(0, b"\0\0\0abc", 1), 1))

    def test_the_sacn_package_reads_data_sync_and_discovery(self):
        keys = {"universes": [7, 3], "pixels": 129, "order": "rgbw", "priority": 120, "sync": 9}
        transmitter = network_chip("sacn", **keys).transmitter()
        (first, group), (second, _), (sync, sync_group) = transmitter.frame(RAMP[:516])
        data = [sacn.DataPacket.make_data_packet(each) for each in (first, second)]
        self.assertEqual(
            [(each.universe, each.priority, each.syncAddr) for each in data],
            [(7, 120, 9), (3, 120, 9)],
        )
        self.assertEqual(bytes(data[0].dmxData + data[1].dmxData[:4]), RAMP[:516])
        self.assertEqual(bytes(data[0].getBytes()), first)
        self.assertEqual((group, sync_group), ("239.255.0.7", "239.255.0.9"))
        self.assertEqual(bytes(SyncPacket(data[0].cid, 9, data[0].sequence).getBytes()), sync)
        ((listing, group),) = transmitter.announcements()
        found = UniverseDiscoveryPacket.make_universe_discovery_packet(listing)
        self.assertEqual((found.universes, group), ((3, 7), "239.255.250.214"))
        self.assertEqual(bytes(found.getBytes())[16:], listing[16:])

    def test_a_cid_and_its_sequence_outlast_a_reload_but_a_backup_has_another_cid(self):
        one, again, backup = (
            packets_of("sacn", b"abc", universes=5, pixels=1, priority=p)[0] for p in (100, 100, 90)
        )
        self.assertEqual((again[22:38], again[111]), (one[22:38], (one[111] + 1) % 256))
        self.assertNotEqual(backup[22:38], one[22:38])

    def test_adalight_and_awa(self):
        for keys, levels, frame in [
            ({}, RAMP[:900], adalight(RAMP[:900])),
            ({"awa": True}, RAMP[:900], awa(RAMP[:900])),
            ({"awa": True, "order": "rgbw"}, RAMP[:1200], awa(RAMP[:1200], b"AWa")),
        ]:
            board = chip("adalight", 300, **keys)
            self.assertEqual(board.encode(np.frombuffer(levels, np.uint8).reshape(300, -1)), frame)


class Refusals(Case):
    def test_each_mistake_is_named(self):
        for source, keys, fault in [
            ("type: udp, pixels: 1", "type: ddp, pixels: 1", 'needs the key "host"'),
            ("type: udp, pixels: 1", "type: ddp, pixels: 1, device: /dev/a", "host in place of"),
            (
                "type: udp, pixels: 1",
                "type: ddp, pixels: 1, host: 'http://a'",
                "name or an address",
            ),
            (
                "type: udp, pixels: 1",
                "type: ddp, pixels: 1, host: 10.0.0.300",
                "name or an address",
            ),
            ("type: udp, pixels: 1", "type: sacn, universes: 1, pixels: 171", "list 2 universes"),
            (
                "type: udp, pixels: 1",
                "type: adalight, device: /a, pixels: 1, order: rgbw",
                "awa: true",
            ),
            ("type: ddp, pixels: 1", "type: ddp, pixels: 1, host: localhost", "would feed input"),
            ("type: udp, pixels: 1", "type: ddp, pixels: 1, host: '127.0.0.9:19446'", "would feed"),
            ("type: sacn, universes: 1-4", "type: sacn, universes: 4-5", "would feed input"),
            (
                "type: artnet, universes: 0",
                "type: artnet, universes: 0, host: 255.255.255.255",
                "would feed",
            ),
        ]:
            text = f"inputs: {{a: {{{source}}}}}\noutputs: {{b: {{{keys}}}}}".encode()
            self.assertIn(fault, str(self.assertRaises(ConfigError, parse, text)))

    def test_two_outputs_may_not_send_to_the_same_pixels(self):
        text = b"outputs: {a: &a {type: ddp, host: wled, pixels: 1}, b: *a}"
        self.assertIn("the same pixels", str(self.assertRaises(ConfigError, parse, text)))

    def test_a_gateway_between_two_networks_or_universes_is_no_loop(self):
        for keys in ("universes: 1, interface: eth7", "universes: 2"):
            inputs = "inputs: {a: {type: sacn, universes: 1, interface: eth6}}"
            self.assertIn(
                "b", parse(f"{inputs}\noutputs: {{b: {{type: sacn, {keys}}}}}".encode()).outputs
            )


class Running(Case):
    def run_output(self, made):
        self.canvas = Canvas(made.pixels)
        output, self.stop = drive(made, self.canvas)
        self.addCleanup(self.stop)
        return output

    def listen(self, host=HOST, port=0):
        """Returns the port, and a function that gives all datagrams so far."""
        device, heard = self.enterContext(socket.socket(type=socket.SOCK_DGRAM)), []
        device.bind((host, port))

        def read():
            with contextlib.suppress(BlockingIOError):
                while True:
                    heard.append(device.recv(2000, socket.MSG_DONTWAIT))
            return heard

        return device.getsockname()[1], read


class ToADevice(Running):
    async def test_it_is_silent_until_driven_repeats_a_still_look_and_then_lets_go(self):
        for pacing in ("fixed", "immediate"):
            port, read = self.listen()
            keys = {
                "host": f"{HOST}:{port}",
                "universes": 1,
                "pixels": 1,
                "fps": 1,
                "pacing": pacing,
            }
            self.run_output(network_chip("sacn", **keys))
            self.assertEqual(read(), [])
            self.canvas.publish(bytes(RED))
            await self.until(lambda read=read: len(read()) >= 2)
            self.canvas.clear()
            await self.until(lambda read=read: sum(each[112] == 0x40 for each in read()), 3)
            self.stop()
            seen = [(each[112], each[126:]) for each in read()]
            self.assertEqual(seen[-4:], [(0, bytes(3))] + [(0x40, bytes(3))] * 3)
            self.assertEqual(set(seen[:-4]), {(0, bytes(RED))})

    async def test_when_idle_black_keeps_sending_and_hold_leaves_the_look(self):
        port, read = self.listen()
        self.run_output(
            network_chip("ddp", host=f"{HOST}:{port}", pixels=1, when_idle="black", on_exit="hold")
        )
        await self.until(lambda: len(read()) > 5)
        self.canvas.publish(bytes(BLUE))
        await self.until(lambda: read()[-1][10:], bytes(BLUE))
        self.stop()
        self.assertEqual(
            {each[10:] for each in read()[:5]} | {read()[-1][10:]}, {bytes(3), bytes(BLUE)}
        )

    async def test_a_device_that_is_off_is_a_hint_and_no_fault(self):
        self.patch(sender, "_TROUBLE_SECONDS", 0.1)
        port = free_port()
        output = self.run_output(
            network_chip("ddp", host=f"{HOST}:{port}", pixels=1, when_idle="black")
        )
        await self.until(lambda: "nothing listens" in notices(output))
        self.assertEqual((output.faults(), output.reachable), ([], False))
        self.listen(port=port)
        await self.until(lambda: (notices(output), output.reachable), ("", True))

    async def test_a_board_counts_for_its_frame_only_if_it_has_ever_been_there(self):
        for there, milliamps in ((False, 0), (True, 20)):
            board = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
            board.bind((HOST, port := free_port()))
            there or board.close()
            output = self.run_output(network_chip("ddp", host=f"{HOST}:{port}", pixels=1))
            self.canvas.publish(bytes(RED))
            await self.until(lambda output=output: output.frames > 20)
            board.close()
            await self.until(lambda output=output: output.reachable, False)
            self.canvas.publish(bytes(3))
            await self.pause(0.05)
            self.assertEqual(output.milliamps, milliamps)

    async def test_a_name_is_retried_off_the_renderers_thread_and_followed_when_it_moves(self):
        addresses, askers = [], set()

        def look_up(host, *_, **__):
            askers.add(threading.current_thread().name)
            if not addresses:
                raise socket.gaierror(-2, "Name or service not known")
            return [(socket.AF_INET, 0, 0, "", (addresses[-1], 0))]

        self.patch(names.socket, "getaddrinfo", look_up)
        self.patch(names, "RETRY_SECONDS", 0.02)
        self.patch(resolver, "LONGEST_PAUSE_SECONDS", 0.02)
        port, read = self.listen("127.0.0.3")
        output = self.run_output(
            network_chip("ddp", host=f"wled.example:{port}", pixels=1, when_idle="black")
        )
        await self.until(lambda: "does not resolve" in notices(output))
        addresses.append("127.0.0.2")
        await self.until(lambda: "nothing listens" in notices(output))
        addresses.append("127.0.0.3")
        await self.until(lambda: bool(read()))
        self.assertEqual(askers, {"name"})

    async def test_the_bridge_does_not_take_its_own_packets(self):
        source = self.start("ddp", pixels=1)
        output = self.run_output(network_chip("ddp", host=str(source.settings.address), pixels=1))
        self.canvas.publish(bytes(RED))
        await self.until(lambda: output.frames > 5)
        self.assertEqual((source.packets, source.drops), (0, {}))

    def test_a_long_burst_is_paced_to_90_megabits(self):
        port, _ = self.listen()
        rests = []
        self.patch(
            sender, "time", SimpleNamespace(monotonic=lambda: sum(rests), sleep=rests.append)
        )
        with contextlib.closing(sender.UdpSender(HOST, port, paced=True)) as out:
            out.ready(0)
            out.send([(bytes(1450), None)] * 10, 0)
            self.assertEqual(rests, [])
            out.send([(bytes(1450), None)] * 100, 0)
        self.assertAlmostEqual(sum(rests), 99 * 1516 * 8 / 90e6)


class ToABoard(Running):
    def plug_in(self):
        self.board, near = os.openpty()
        tty.setraw(near)
        os.set_blocking(self.board, False)
        os.symlink(os.ttyname(near), self.path)
        os.close(near)
        self.heard = b""

    def read(self):
        with contextlib.suppress(OSError):
            self.heard += os.read(self.board, 1 << 16)
        return self.heard

    async def test_it_outlives_a_board_that_is_missing_stops_reading_or_is_unplugged(self):
        self.patch(adalight_output, "STUCK_SECONDS", 0.1)
        self.path = os.path.join(self.enterContext(tempfile.TemporaryDirectory()), "board")
        output = self.run_output(chip("adalight", 900, device=self.path, baud=2_000_000))
        self.canvas.publish(frame := flat([RED] * 900))
        await self.until(lambda: "Plug it in" in notices(output))
        for _ in range(2):
            self.plug_in()
            await self.until(lambda: "stopped reading" in notices(output))
            await self.until(lambda: len(self.read()) > 100_000 and notices(output), "")
            self.assertEqual(self.heard, (adalight(frame) * 200)[: len(self.heard)])
            os.unlink(self.path), os.close(self.board)
            await self.until(lambda: bool(output.faults()))

    async def test_a_frame_that_is_larger_than_the_ports_buffer_is_fed_to_it_in_time(self):
        self.path = os.path.join(self.enterContext(tempfile.TemporaryDirectory()), "board")
        self.plug_in()
        self.addCleanup(os.close, self.board)
        self.patch(outlet, "FIRST_FRAME_SECONDS", 0)  # Nobody would read while the start waits.
        output = self.run_output(chip("adalight", 30_000, device=self.path, baud=2_000_000))
        self.canvas.publish(flat([RED] * 30_000))
        await self.until(lambda: self.read() and round(output.milliamps), 600_000)

    async def test_an_arduino_that_is_deaf_while_it_shows_gets_every_frame_and_three_blacks(self):
        self.path = os.path.join(self.enterContext(tempfile.TemporaryDirectory()), "board")
        self.plug_in()
        self.addCleanup(os.close, self.board)
        starts, send = [], adalight_output.SerialBoard.send

        def note(board, frame):
            starts.append(time.monotonic())
            return send(board, frame)

        self.patch(adalight_output.SerialBoard, "send", note)
        self.run_output(chip("adalight", 200, device=self.path, baud=500_000))
        self.canvas.publish(flat([RED] * 200))
        await self.until(lambda: self.read().count(b"Ada") > 8)
        self.stop()
        deaf_for = (6 + 600) * 10 / 500_000 + 200 * 30e-6
        self.assertGreater(min(b - a for a, b in itertools.pairwise(starts)), deaf_for)
        self.assertTrue(
            self.read().endswith(adalight(flat([RED] * 200)) + adalight(bytes(600)) * 3)
        )
