"""What a grabber or a remote finds by mDNS."""

import subprocess

import pytest
from zeroconf import ServiceBrowser, ServiceStateChange, Zeroconf

from tests.system.rig import on_the_pi
from tests.waiting import until, until_equal

pytestmark = on_the_pi

PI = "192.0.2.1"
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
    assert bridge.reload(CONFIG.replace("layout:", "listen: 19401, protobuf: false, layout:"))
    until_equal(phone.ports, {JSON: 19444, FLAT: 19401})
    assert bridge.reload(CONFIG.replace("{}", "{announce: false}"))
    until_equal(lambda: phone.names, {})
    assert bridge.reload(CONFIG)
    until(lambda: len(phone.names) == 3)
    assert bridge.stop() == 0
    until_equal(lambda: phone.names, {})


def test_a_card_that_comes_late_is_listed_unless_it_is_dockers(run, phone):
    run(CONFIG)
    until(lambda: FLAT in phone.found())
    try:
        ip("link add docker0 type veth peer name wlan9")
        for card, address in ("docker0", "172.17.0.1/16"), ("wlan9", "198.51.100.7/24"):
            ip(f"address add {address} dev {card}")
            ip(f"link set {card} up")

        def addresses():
            return sorted(info.parsed_addresses()) if (info := phone.found().get(FLAT)) else None

        until_equal(addresses, [PI, "198.51.100.7"], 20)
    finally:
        ip("link delete docker0")
