"""Another program on a shared port. Nothing is sent, and the rivals are this test's own sockets."""

import socket

from twisted.internet.defer import ensureDeferred
from twisted.internet.testing import MemoryReactorClock

from ledbridge.config.loader import parse
from ledbridge.doctor import ports
from ledbridge.doctor.checks import Examination
from ledbridge.doctor.host import Host
from ledbridge.ground.values import Address, family_of
from ledbridge.net.company import has_company
from ledbridge.net.local import Held, Running
from tests.bench import Case, free_port, make_input, notices
from tests.system.rig import on_the_pi

pytestmark = on_the_pi


class SharedPort(Case):
    def setUp(self):
        self.port, self.clock = free_port(), MemoryReactorClock()

    def rival(self, host="0.0.0.0"):
        rival = socket.socket(family_of(host), socket.SOCK_DGRAM)
        self.addCleanup(rival.close)
        rival.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        rival.bind((host, self.port))
        return rival

    def make(self, kind="sacn", **keys):
        return make_input(kind, self.clock, universes=1, listen=self.port, **keys)

    def listen(self, kind="sacn"):
        source = self.make(kind)
        source.start()
        self.addCleanup(lambda: self.successResultOf(ensureDeferred(source.stop())))
        return source

    def said_after(self, seconds, source):
        self.clock.pump([0.5] * 2 * seconds)
        return notices(source)

    def test_a_later_program_is_named_for_as_long_as_it_stays(self):
        for kind in ("sacn", "artnet"):
            self.port = free_port()
            source = self.listen(kind)
            self.assertEqual(self.said_after(1, source), "")
            rival = self.rival()
            self.assertIn("another program", self.said_after(3, source))
            self.assertIn("another program", self.said_after(70, source))
            rival.close()
            self.assertEqual(self.said_after(3, source), "")

    def test_an_earlier_program_is_named_and_the_network_is_not_blamed(self):
        self.rival("127.0.0.1")
        said = self.said_after(12, self.listen())
        self.assertIn("bind_port=0", said)
        self.assertNotIn("switch", said)

    def test_only_sockets_that_can_take_its_unicast_count(self):
        self.rival()
        ours = Address("0.0.0.0", self.port)
        for host, counts in [
            ("239.255.255.1", False),
            ("::1", False),
            ("::ffff:127.0.0.1", True),
            ("127.0.0.1", True),
        ]:
            with self.rival(host):
                self.assertEqual(has_company(ours, bound=True), counts, host)

    def test_doctor_does_not_call_a_shared_port_free(self):
        settings = self.make().settings
        self.assertEqual(ports.trial("desk", settings, Host()).level, "ok")
        self.rival()
        self.assertIn("another program", ports.trial("desk", settings, Host()).text)

    def test_doctor_does_not_pass_an_interface_that_is_missing(self):
        for kind in ("sacn", "artnet"):
            finding = ports.trial("desk", self.make(kind, interface="eht0").settings, Host())
            self.assertEqual((finding.level, "eht0 is not up" in finding.text), ("note", True))

    def test_doctor_names_a_program_beside_the_running_bridge(self):
        (claim,) = self.listen().settings.claims()
        self.assertEqual(list(ports.own_address(claim)), [])
        self.rival()
        (finding,) = ports.own_address(claim)
        self.assertIn("another program", finding.text)

    def test_another_program_does_not_hide_a_missing_interface_from_doctor(self):
        self.rival()
        text = ports.trial("desk", self.make(interface="eht0").settings, Host()).text
        self.assertIn("another program", text)
        self.assertIn("eht0 is not up", text)

    def test_another_program_does_not_hide_the_running_bridges_fault_from_doctor(self):
        config = parse(
            b"web: false\noutputs: {strip: {type: ws2801, device: virtual, pixels: 1}}\n"
            b"inputs: {desk: {type: sacn, universes: 1, listen: %d}}" % self.port
        )
        (claim,) = self.listen().settings.claims()
        self.rival()
        bridge = Running("", "/c.yaml", "", True, [Held(claim.kind, claim.what, False)], [])
        found = Examination(config, "/c.yaml", Host(), [bridge]).findings()
        self.assertEqual([each.level for name, each in found if name == "desk"], ["note", "fault"])
