"""Multicast, several Pis, and OLA as the sender."""

import contextlib
import json
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from twisted.internet.defer import ensureDeferred
from twisted.internet.testing import MemoryReactorClock

from tests.bench import make_input, notices
from tests.packets import ART_POLL, BLUE, GREEN, RED, Desk, art_dmx, flat
from tests.process import LEDBRIDGE, ledbridge, send
from tests.system import lan, ola, three_pis
from tests.system.rig import needs, on_the_pi, one_strip, showing
from tests.waiting import until

pytestmark = on_the_pi


def keeps_sending_until_shown(pixels, send_once):
    until(lambda: (send_once(), time.sleep(0.03)) and showing() == pixels)


def test_256_universes_arrive_once_each_with_default_sysctls(run):
    assert Path("/proc/sys/net/ipv4/igmp_max_memberships").read_text() == "20\n"
    bridge = run(one_strip("type: sacn, universes: 1-256, channels_per_universe: 3", 256))
    desk = Desk()
    for number in range(1, 257):
        send(5568, desk.data(number, GREEN), host=f"239.255.{number >> 8}.{number & 255}")
    until(lambda: showing() == [GREEN] * 256)
    assert bridge.status()["inputs"]["source"]["packets"] == 256


def test_send_multicasts(run):
    run(one_strip("type: sacn, universes: 300, interface: eth0, timeout: never", 1))
    ledbridge("send", "--multicast", "--universes", 300, "--color", "blue", "--seconds", 0.2)
    assert showing() == [BLUE]


@pytest.mark.parametrize(
    ("keys", "group", "datagram"),
    [
        ("type: udp", "239.255.28.1", flat([RED])),
        ("type: udp", "ff15::2801", flat([RED])),
        ("type: ddp", "239.255.28.1", bytes([0x41, 0, 0, 1, 0, 0, 0, 0, 0, 3, *RED])),
        ("type: artnet, universes: 0", "239.255.28.1", art_dmx(0, RED)),
    ],
    ids=["udp", "udp by IPv6", "ddp", "artnet"],
)
def test_a_multicast_group_in_listen_is_joined(run, keys, group, datagram):
    host, family = (f"[{group}]", socket.AF_INET6) if ":" in group else (group, socket.AF_INET)
    run(one_strip(f"{keys}, listen: '{host}:2801', pixels: 1, timeout: never", 1))
    with socket.socket(family, socket.SOCK_DGRAM) as out:
        out.sendto(datagram, (group, 2801))
    until(lambda: showing() == [RED])


def test_a_second_bridge_cannot_take_the_shared_port(run):
    config = one_strip("type: sacn, universes: 1", 1) + "    web: false"
    run(config)
    bridge = run(config)
    assert bridge.process.wait() == 1


def test_a_network_may_appear_late_and_come_back(run):
    with lan.hosts(1) as (host,):
        bridge = run(one_strip("type: sacn, universes: 1", 1), command=host.enter + LEDBRIDGE)
        assert "no network yet" in bridge.log
        desk = Desk()
        for pixel in (RED, BLUE):
            host.plug_in()
            keeps_sending_until_shown(
                [pixel], lambda pixel=pixel: send(5568, desk.data(1, pixel), host="239.255.0.1")
            )
            host.unplug()


def test_three_pis_show_a_frame_at_its_sync_and_one_can_leave_and_rejoin(run):
    source = three_pis.Source()

    def held_until_sync(indexes):
        source.data()
        time.sleep(0.1)
        early = [index for index in indexes if source.number in three_pis.first_shown(index)]
        source.sync()
        time.sleep(0.1)
        return not early and all(source.number in three_pis.first_shown(i) for i in indexes)

    def stay_in_step(indexes, frames=15):
        for _ in range(frames):
            source.data()
            time.sleep(0.03)
            synced = time.monotonic()
            source.sync()
            for index in indexes:
                assert until(lambda i=index: three_pis.first_shown(i).get(source.number)) > synced

    with lan.hosts(3) as hosts:
        bridges = []
        for index, host in enumerate(hosts):
            host.plug_in()
            bridges.append(run(json.dumps(three_pis.config(index)), command=host.enter + LEDBRIDGE))
        until(lambda: held_until_sync([0, 1, 2]))
        stay_in_step([0, 1, 2])
        logs = [bridge.log for bridge in bridges[:2]]
        bridges[2].process.terminate()
        stay_in_step([0, 1])
        bridges[2].process.wait(10)
        bridges[2].start()
        until(lambda: held_until_sync([0, 1, 2]))
        stay_in_step([0, 1, 2])
        assert [bridge.log for bridge in bridges[:2]] == logs


@contextlib.contextmanager
def olad(plugins, patch):
    """Yields a function that has OLA send a universe."""
    folder = Path(tempfile.mkdtemp(dir=os.environ["VIRTUAL_SPI"]))
    daemon = ola.start(folder, plugins, patch)

    def stream(universe, pixels):
        levels = ",".join(map(str, flat(pixels)))
        command = ["ola_streaming_client", "-u", str(universe), "-d", levels]
        subprocess.run(command, stderr=subprocess.DEVNULL)

    try:
        # A client that finds no daemon starts one of its own.
        until(lambda: "Started" in (folder / "log").read_text())
        yield stream
    finally:
        daemon.terminate()
        daemon.wait()


@needs("olad")
def test_ola_sends_sacn_from_another_host(run):
    with lan.hosts(1) as (host,):
        host.plug_in()
        run(one_strip("type: sacn, universes: 7", 2), command=host.enter + LEDBRIDGE)
        e131 = ["ip = eth0", "input_ports = 0", "output_ports = 1"]
        with olad({"e131": e131}, ["11-1-O-0 = 7"]) as stream:
            keeps_sending_until_shown([RED, BLUE], lambda: stream(7, [RED, BLUE]))


@needs("olad")
def test_ola_finds_the_bridge_by_artpoll(run):
    with lan.hosts(1) as (host,):
        host.plug_in()
        run(
            one_strip("type: artnet, universes: 16-21, pixels: 172", 172),
            command=host.enter + LEDBRIDGE,
        )
        # With no broadcast, OLA sends only to nodes that have answered its poll.
        artnet = ["ip = eth0", "always_broadcast = false", "net = 0", "subnet = 1"]
        with olad({"artnet": artnet}, ["2-1-O-0 = 17"]) as stream:
            wanted = [(0, 0, 0)] * 170 + [GREEN, RED]
            keeps_sending_until_shown(wanted, lambda: stream(17, [GREEN, RED]))


@contextlib.contextmanager
def second_card():
    lan.ip(
        "link add eth1 up type veth peer name cable1",
        "link set cable1 up",
        "address add 198.51.100.1/24 broadcast + dev eth1",
        "address add 198.51.100.9/24 dev eth1",
    )
    try:
        yield
    finally:
        lan.ip("link delete eth1")


def send_from(own, to, port, datagram):
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        out.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(own))
        out.bind((own, 0))
        out.sendto(datagram, (to, port))


@pytest.mark.parametrize(
    ("kind", "port", "targets"),
    [
        ("sacn", 5568, ["239.255.0.1"] * 2),
        ("sacn", 5568, ["192.0.2.1", "198.51.100.1"]),
        ("artnet", 6454, ["192.0.2.255", "198.51.100.255"]),
    ],
)
def test_interface_keeps_two_networks_apart(run, kind, port, targets):
    config = f"""
        inputs:
          one: {{type: {kind}, universes: 1, pixels: 1, interface: eth0}}
          two: {{type: {kind}, universes: 1, pixels: 1, interface: 198.51.100.9}}
        outputs:
          strip: {{type: ws2801, device: /dev/spidev0.0, pixels: 2}}
        routes:
          - {{input: one, output: strip}}
          - {{input: two, output: strip, output_pixels: 1}}
    """

    def send_both():
        for own, to, pixel in zip(("192.0.2.1", "198.51.100.1"), targets, (RED, BLUE), strict=True):
            packet = Desk(own.encode()).data(1, pixel) if kind == "sacn" else art_dmx(1, pixel)
            send_from(own, to, port, packet)

    with second_card():
        run(config)
        keeps_sending_until_shown([RED, BLUE], send_both)


def test_artnet_on_every_ipv6_address_answers_a_poll(run):
    run(one_strip("type: artnet, universes: 0, listen: '[::]:6454'", 1))
    with socket.socket(type=socket.SOCK_DGRAM) as desk:
        desk.settimeout(10)
        desk.sendto(ART_POLL, ("192.0.2.1", 6454))
        assert desk.recv(1500)[8:14] == b"\0\x21" + bytes([192, 0, 2, 1])


def test_a_group_that_brings_only_refused_packets_is_not_called_silent():
    clock = MemoryReactorClock()
    source = make_input("udp", clock, pixels=1, listen="239.255.28.1:2801", allow="192.0.2.7")
    source.start()
    try:
        clock.pump([1] * 12)
        assert "heard nothing" in notices(source)
        source.deliver([(flat([RED]), ("192.0.2.8", 2801))])
        clock.pump([1] * 2)
        assert "heard nothing" not in notices(source)
    finally:
        ensureDeferred(source.stop())


def test_a_desk_that_is_refused_is_not_called_silent():
    clock = MemoryReactorClock()
    source = make_input("sacn", clock, universes=1, allow="192.0.2.7")
    source.start()
    try:
        clock.pump([1] * 12)
        assert "heard nothing" in notices(source)
        source.port.deliver([(Desk().data(1, RED), ("192.0.2.8", 5568))])
        clock.pump([1] * 2)
        assert "heard nothing" not in notices(source)
    finally:
        ensureDeferred(source.stop())
