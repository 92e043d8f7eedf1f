"""What a grabber or a remote finds by mDNS."""

import contextlib
import socket
import subprocess
import sys

import pytest
from zeroconf import (
    DNSAddress,
    DNSIncoming,
    DNSOutgoing,
    DNSQuestion,
    ServiceBrowser,
    ServiceStateChange,
    Zeroconf,
)

from ledbridge.doctor import network
from ledbridge.ground.values import Address
from ledbridge.net import interfaces
from ledbridge.net.mdns_sockets import GroupZeroconf, open_socket
from tests.system import lan
from tests.system.rig import needs, on_the_pi
from tests.waiting import until, until_equal

pytestmark = on_the_pi

PI, GROUP = "192.0.2.1", "224.0.0.251"
JSON, FLAT, PROTO = (f"_hyperiond-{each}._tcp.local." for each in ("json", "flatbuf", "protobuf"))
CONFIG = """
    hyperion: {}
    inputs:
      screen: {type: picture, layout: {top: 2}}
    outputs:
      tv: {type: ws2801, device: virtual, pixels: 2}
    routes:
      - {input: screen, output: tv}
"""


class Phone:
    def __init__(self, zeroconf):
        self.zeroconf, self.names = zeroconf, {}
        ServiceBrowser(zeroconf, [JSON, FLAT, PROTO], [self._changed])

    def _changed(self, service_type, name, state_change, **_):
        if state_change is ServiceStateChange.Removed:
            self.names.pop(name, None)
        else:
            self.names[name] = service_type

    def found(self):
        infos = [self.zeroconf.get_service_info(kind, n) for n, kind in self.names.copy().items()]
        return {info.type: info for info in infos if info}

    def ports(self):
        return {kind: info.port for kind, info in self.found().items()}


@pytest.fixture
def phone():
    with Zeroconf([PI]) as zeroconf:
        yield Phone(zeroconf)


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def test_the_ports_are_announced_follow_a_reload_and_are_withdrawn_at_exit(run, phone):
    bridge = run(CONFIG)
    until_equal(phone.ports, {JSON: 19444, FLAT: 19400, PROTO: 19445})
    api = phone.found()[JSON]
    assert api.name.startswith("ledbridge@")
    assert api.decoded_properties["id"] == bridge.status()["hyperion"]["id"]
    taken = bridge.reload(CONFIG.replace("layout:", "listen: 19401, protobuf: false, layout:"))
    assert taken
    until_equal(phone.ports, {JSON: 19444, FLAT: 19401})
    taken = bridge.reload(CONFIG.replace("{}", "{announce: false}"))
    assert taken
    until_equal(lambda: phone.names, {})
    taken = bridge.reload(CONFIG)
    assert taken
    until(lambda: len(phone.names) == 3)
    code = bridge.stop()
    assert code == 0
    until_equal(lambda: phone.names, {})


@pytest.fixture
def add_card():
    with contextlib.ExitStack() as stack:

        def add_card(name, address):
            lan.ip(f"link add {name} up type veth peer name x{name[-12:]}")
            stack.callback(ip, f"link delete {name}")
            lan.ip(f"link set x{name[-12:]} up", f"address add {address} dev {name}")

        yield add_card


def question(name, kind):
    query = DNSOutgoing(0)
    query.add_question(DNSQuestion(name, kind, 1))
    return query.packets()[0]


def given_on(card_address):
    """The addresses in every answer to a search on the card that has this address."""
    found = set()
    with socket.socket(type=socket.SOCK_DGRAM) as grabber, contextlib.suppress(TimeoutError):
        grabber.setsockopt(0, socket.IP_MULTICAST_IF, socket.inet_aton(card_address))
        grabber.settimeout(0.3)
        grabber.sendto(question(FLAT, 12), (GROUP, 5353))
        while True:
            records = DNSIncoming(grabber.recv(9000)).answers()
            found |= {each.address for each in records if isinstance(each, DNSAddress)}
    return sorted(map(socket.inet_ntoa, found))


def announced(bridge):
    return bridge.status()["hyperion"]["announced"]


def hints(bridge):
    return " ".join(notice["text"] for notice in bridge.status()["notices"])


def test_each_card_gives_its_own_address_however_late_and_many_they_are(run, add_card):
    bridge = run(CONFIG)
    until(lambda: announced(bridge))
    add_card("br-0123456789ab", "203.0.113.1/24")
    for number in range(21):
        add_card(f"vlan{number}", f"198.51.100.{4 * number + 1}/30")
    add_card("br-lan", "198.51.100.129/25")
    until(lambda: given_on("198.51.100.129") == ["198.51.100.129"])
    until(lambda: given_on(PI) == [PI])
    assert given_on("203.0.113.1") == []


def test_a_port_on_one_address_is_announced_only_on_its_card(run, add_card):
    add_card("show0", "198.51.100.1/24")
    bridge = run(CONFIG.replace("layout:", "listen: '198.51.100.1:19400', layout:"))
    until(lambda: announced(bridge))
    until(lambda: given_on("198.51.100.1") == ["198.51.100.1"])
    assert given_on(PI) == []
    ip("link set xshow0 down")
    until(lambda: "no network that carries mDNS has the address 198.51.100.1" in hints(bridge))
    assert "only in part" in hints(bridge) and "flatbuf" not in str(announced(bridge))
    assert "Traceback" not in bridge.log


def test_with_no_network_the_log_and_the_status_say_so(run):
    bridge = run(CONFIG)
    until(lambda: announced(bridge))
    try:
        ip("link set cable0 down")
        until(lambda: "not announced, as there is no network" in hints(bridge))
        assert announced(bridge) == []
        taken = bridge.reload(CONFIG.replace("{}", "{announce: false}"))
        assert taken
        until(lambda: "not announced" not in hints(bridge))
        assert "it is announced" not in bridge.log
    finally:
        ip("link set cable0 up")


@needs("nft")
@pytest.mark.parametrize("hook", ["input", "output"])
def test_what_a_firewall_stops_does_not_count_as_announced(run, hook):
    rule = f"type filter hook {hook} priority 0; udp dport 5353 drop;"
    subprocess.run(["nft", f"table ip wall {{ chain mdns {{ {rule} }}; }}"], check=True)
    try:
        bridge = run(CONFIG)
        until(lambda: "a firewall seems to stop UDP port 5353 on eth0" in hints(bridge))
        assert announced(bridge) == [] and "Traceback" not in bridge.log
    finally:
        subprocess.run(["nft", "delete table ip wall"], check=True)


def test_what_is_sent_straight_to_avahi_reaches_it(run):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as avahi,
        socket.socket(type=socket.SOCK_DGRAM) as neighbour,
    ):
        avahi.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        avahi.setsockopt(0, 49, 0)  # With IP_MULTICAST_ALL off, it hears only unicast.
        avahi.bind(("", 5353))
        avahi.settimeout(5)
        bridge = run(CONFIG.replace("ws2801, device: virtual", "ddp, host: off.local"))
        until(lambda: announced(bridge) and "no device answers" in hints(bridge))
        neighbour.sendto(question("pi.local.", 1), (PI, 5353))
        assert avahi.recv(9000) == question("pi.local.", 1)


def test_no_question_asks_for_a_unicast_answer_which_avahi_would_get():
    with socket.socket(type=socket.SOCK_DGRAM) as board:
        board.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        board.bind((GROUP, 5353))
        board.settimeout(5)
        with GroupZeroconf([open_socket(interfaces.cards()[1])]) as zeroconf:
            ServiceBrowser(zeroconf, FLAT, [lambda **_: None])
            assert board.recv(9000).endswith(b"local\0\0\x0c\0\x01")


def test_a_board_that_starts_is_overheard():
    script = "\n".join(
        [
            "import time",
            "from zeroconf import ServiceInfo, Zeroconf",
            "from ledbridge.net import mdns",
            "assert mdns.overheard('porch.local', began := time.monotonic()) == []",
            "kind, where = '_wled._tcp.local.', {'parsed_addresses': ['192.0.2.9']}",
            "info = ServiceInfo(kind, f'porch.{kind}', 80, server='porch.local.', **where)",
            f"Zeroconf(['{PI}']).register_service(info, cooperating_responders=True)",
            "assert mdns.overheard('porch.local', began) == ['192.0.2.9']",
            "assert mdns.overheard('porch.local', time.monotonic() + 1) == []",
        ]
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_doctor_tries_the_port_and_names_only_addresses_that_are_given(add_card):
    add_card("show0", "198.51.100.1/24")
    ip("address add 2001:db8::1/64 dev show0 nodad")

    def finding(host):
        return network.announcing(Address(host, 19444))

    assert finding("0.0.0.0").text.endswith(f"at {PI}, 198.51.100.1")
    assert finding("2001:db8::1").text.endswith("at 2001:db8::1")
    assert finding("203.0.113.1").level == "note"
    with socket.socket(type=socket.SOCK_DGRAM) as selfish:
        selfish.bind(("", 5353))
        assert "Address already in use" in finding(PI).text


def test_a_card_that_carries_no_multicast_is_left_out(add_card):
    add_card("wg0", "198.51.100.1/24")
    ip("link set wg0 multicast off")
    assert [card.addresses for card in interfaces.with_neighbours(interfaces.cards())] == [(PI,)]


def test_a_socket_hears_only_its_own_card(add_card):
    add_card("show0", "198.51.100.1/24")
    _, home_card, show_card = interfaces.cards()
    with open_socket(home_card) as home, open_socket(show_card) as show:
        home.sendto(b"home", (GROUP, 5353))
        show.sendto(b"show", (GROUP, 5353))
        show.settimeout(5)
        assert show.recv(9000) == b"show"
