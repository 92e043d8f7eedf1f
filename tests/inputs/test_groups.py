from twisted.internet.defer import ensureDeferred
from twisted.internet.testing import MemoryReactorClock

from ledbridge.ground.notices import Notices
from ledbridge.inputs.groups import Groups
from ledbridge.net import multicast
from ledbridge.net.interfaces import Card
from ledbridge.plugin import DatagramInput, DatagramSettings
from tests.bench import Case, free_port, make_input

ETH, WLAN = Card(2, "eth0", ("192.0.2.1", "192.0.2.9")), Card(3, "wlan0", ("10.0.0.2",))


class Holder:
    def __init__(self, joined, entry):
        joined.add(entry)
        self.close = lambda: joined.discard(entry)


class Joining(Case):
    def make(self, interface=None):
        self.present, self.joined = [], set()
        self.patch(multicast, "_join", self.join)
        self.notices = Notices("desk", lambda: 0)
        return Groups(["239.255.0.1", "239.255.1.2"], interface, self.notices, lambda: self.present)

    def join(self, groups, interface):
        return [Holder(self.joined, (interface.name, group)) for group in groups]

    @property
    def said(self):
        return " ".join(notice.text for notice in self.notices.current())

    def test_groups_are_joined_when_a_network_appears_and_again_when_it_returns(self):
        groups = self.make()
        for _ in range(2):
            self.present = []
            groups.refresh([], True, 0)
            self.assertEqual(self.joined, set())
            self.assertIn("no network", self.said)
            self.present = [ETH]
            groups.refresh([], True, 0)
            self.assertEqual(self.joined, {("eth0", "239.255.0.1"), ("eth0", "239.255.1.2")})
            self.assertEqual(self.said, "")

    def test_an_interface_is_chosen_by_name_or_address(self):
        for choice, names in (
            (None, ["eth0", "wlan0"]),
            ("wlan0", ["wlan0"]),
            ("192.0.2.9", ["eth0"]),
        ):
            groups = self.make(choice)
            self.present = [ETH, WLAN]
            groups.refresh([], True, 0)
            self.assertEqual(groups.interfaces, names)

    def test_a_misspelt_interface_is_answered_with_those_there_are(self):
        groups = self.make("eht0")
        self.present = [ETH]
        groups.refresh([], True, 0)
        self.assertIn("those that are: eth0", self.said)

    def test_sync_addresses_are_joined_up_to_a_limit(self):
        groups = self.make()
        self.present = [ETH]
        groups.refresh([f"239.255.2.{last}" for last in range(200)], True, 0)
        self.assertIn(("eth0", "239.255.2.0"), self.joined)
        self.assertEqual(len(self.joined), 2 + 16)

    def test_groups_that_bring_nothing_earn_one_hint(self):
        groups, lines = self.make(), self.logged()
        self.present = [ETH]
        for second in range(100):
            groups.refresh([], False, second)
            self.assertEqual("network_mode: host" in self.said, second >= 10)
        groups.refresh([], True, 100)
        self.assertEqual((self.said, len(lines)), ("", 1))


class InListen(Case):
    def make(self, kind, host, **keys):
        return make_input(kind, MemoryReactorClock(), listen=f"{host}:2801", **keys).settings

    def test_a_group_in_listen_is_the_one_to_join(self):
        for kind, keys in [
            ("udp", {"pixels": 1}),
            ("sacn", {"universes": 7}),
            ("artnet", {"universes": 7}),
        ]:
            self.assertEqual(self.make(kind, "239.1.2.3", **keys).multicast_groups, ["239.1.2.3"])
            self.assertEqual(self.make(kind, "127.0.0.1", **keys).multicast_groups, [])

    def test_a_tcp_port_on_a_group_earns_a_warning(self):
        for kind, keys in [("opc", {"pixels": 1}), ("firmata", {"pixels": 1}), ("ptlshelf", {})]:
            ((_, warning),) = self.make(kind, "239.1.2.3", **keys).warnings()
            self.assertIn("multicast", warning)
            self.assertEqual(self.make(kind, "127.0.0.1", **keys).warnings(), [])

    def test_a_plugin_may_have_groups_of_its_own(self):
        class Keys(DatagramSettings):
            groups: int

        class Lamps(DatagramInput):
            def __init__(self, name, settings, reactor):
                super().__init__(name, settings, reactor)
                self._groups = [0] * settings.groups

            def receive(self, datagram, host):
                pass

        keys = Keys(type="lamps", pixels=2, groups=2, listen=f"127.0.0.1:{free_port()}")
        self.assertEqual(keys.groups, 2)
        lamps = Lamps("lamps", keys, MemoryReactorClock())
        lamps.start()
        self.successResultOf(ensureDeferred(lamps.stop()))
