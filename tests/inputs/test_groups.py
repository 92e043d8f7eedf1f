from ledbridge.ground.notices import Notices
from ledbridge.inputs.groups import Groups
from ledbridge.net import multicast
from ledbridge.net.interfaces import Card
from tests.bench import Case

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
        return Groups([1, 258], interface, self.notices, lambda: self.present)

    def join(self, groups, interface):
        return [Holder(self.joined, (interface.name, group)) for group in groups]

    @property
    def said(self):
        return " ".join(notice.text for notice in self.notices.current())

    def test_groups_are_joined_when_a_network_appears_and_again_when_it_returns(self):
        groups = self.make()
        for _ in range(2):
            self.present = []
            groups.refresh(set(), True, 0)
            self.assertEqual(self.joined, set())
            self.assertIn("no network", self.said)
            self.present = [ETH]
            groups.refresh(set(), True, 0)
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
            groups.refresh(set(), True, 0)
            self.assertEqual(groups.interfaces, names)

    def test_a_misspelt_interface_is_answered_with_those_there_are(self):
        groups = self.make("eht0")
        self.present = [ETH]
        groups.refresh(set(), True, 0)
        self.assertIn("those that are: eth0", self.said)

    def test_sync_addresses_are_joined_up_to_a_limit(self):
        groups = self.make()
        self.present = [ETH]
        groups.refresh(set(range(512, 900)), True, 0)
        self.assertIn(("eth0", "239.255.2.0"), self.joined)
        self.assertEqual(len(self.joined), 2 + 16)

    def test_groups_that_bring_nothing_earn_one_hint(self):
        groups, lines = self.make(), self.logged()
        self.present = [ETH]
        for second in range(100):
            groups.refresh(set(), False, second)
            self.assertEqual("network_mode: host" in self.said, second >= 10)
        groups.refresh(set(), True, 100)
        self.assertEqual((self.said, len(lines)), ("", 1))
