"""The three transports of a serial protocol, for real."""

import contextlib
import os
import socket
import sys
import tempfile
import tty
from pathlib import Path

import serial

from ledbridge.ground.errors import HostError
from tests.bench import Case, Fake, look, notices
from tests.inputs.test_firmata import FIRMWARE, SHOW, VERSION
from tests.packets import BLUE, GREEN, RED, adalight, firmata_fill


class Transports(Case):
    if sys.platform != "linux":
        skip = "a published pty needs Linux's inotify"

    def setUp(self):
        self.path = Path(self.enterContext(tempfile.TemporaryDirectory()), "port")

    async def hears(self, descriptor, expected):
        heard = bytearray()
        os.set_blocking(descriptor, False)

        def read():
            with contextlib.suppress(BlockingIOError):
                heard.extend(os.read(descriptor, 1000))
            return heard

        await self.until(read, expected)

    def plug_in(self):
        """The far end of a serial cable."""
        far, near = os.openpty()
        tty.setraw(near)
        self.path.symlink_to(os.ttyname(near))
        os.close(near)
        return far

    async def test_pyserial_clients_come_and_go_on_a_published_pty(self):
        source = self.start("firmata", pty=str(self.path), pixels=1)
        for colour in (RED, GREEN, BLUE):
            with serial.Serial(str(self.path), 57600) as client:
                await self.hears(client.fd, VERSION + FIRMWARE)
                client.write(firmata_fill(colour) + SHOW + b"\xf9" + b"\xf0\x51\x04")
                await self.shows(source, [colour])

    async def test_a_client_that_writes_and_leaves_at_once_is_heard(self):
        source = self.start("adalight", pty=str(self.path), pixels=1)
        self.path.write_bytes(adalight(bytes(BLUE)))
        await self.shows(source, [BLUE])

    async def test_a_link_left_by_a_crash_is_replaced_and_removed_at_the_end(self):
        self.path.symlink_to("/dev/pts/999")
        source = self.start("firmata", pty=str(self.path), pixels=1)
        self.assertTrue(self.path.is_char_device())
        await source.stop()
        self.assertFalse(self.path.is_symlink())
        source.start()

    def test_any_other_file_is_left_alone(self):
        self.path.write_text("mine")
        error = self.assertRaises(HostError, self.start, "firmata", pty=str(self.path), pixels=1)
        self.assertIn("left alone", str(error))
        self.assertEqual(self.path.read_text(), "mine")

    async def test_a_port_may_be_missing_then_plugged_unplugged_and_plugged_again(self):
        source = self.start("firmata", device=str(self.path), pixels=1)
        self.assertIn("Plug it in", notices(source))
        for colour in (RED, BLUE):
            far = self.plug_in()
            await self.until(lambda: notices(source), "")
            await self.hears(far, VERSION + FIRMWARE)
            os.write(far, firmata_fill(colour) + SHOW)
            await self.shows(source, [colour])
            self.path.unlink()
            os.close(far)
            await self.until(lambda: "Retrying" in notices(source))
            self.assertEqual(look(source), [colour])

    def test_a_missing_port_is_retried_slowly_and_logged_once(self):
        rig, lines, tries = Fake("firmata", device=str(self.path), pixels=1), self.logged(), []
        session = rig.input.session
        rig.input.session = lambda address: tries.append(address) or session(address)
        rig.input.start()
        rig.wait(600)
        self.assertEqual(len(lines), 1)
        self.assertTrue(295 < len(tries) < 305)

    async def test_tcp_clients_are_greeted_and_parsed_each_on_its_own(self):
        source = self.start("firmata", pixels=1)
        one, other = (
            self.enterContext(socket.create_connection(source.settings.address)) for _ in range(2)
        )
        await self.hears(one.fileno(), VERSION + FIRMWARE)
        one.send(firmata_fill(RED)[:4])
        other.send(firmata_fill(BLUE) + SHOW)
        await self.shows(source, [BLUE])
        one.send(firmata_fill(RED)[4:] + SHOW)
        await self.shows(source, [RED])
