"""Network outputs, towards a node in a namespace of its own."""

import contextlib
import ctypes
import select
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.packets import BLUE, art_dmx
from tests.process import LEDBRIDGE
from tests.system import lan
from tests.system.rig import on_the_pi
from tests.waiting import until

pytestmark = on_the_pi

BRIDGE = "192.0.2.1"
_SO_RCVBUFFORCE, _IP_RECVTTL = 33, 12
DESK = ", desk: {type: artnet, universes: 5, pixels: 1}"


def lit(output, inputs=""):
    return f"""
        inputs: {{source: {{type: pattern, color: red}}{inputs}}}
        outputs: {{far: {{{output}}}}}
        routes: [{{input: source, output: far, stretch: true}}]
    """


@contextlib.contextmanager
def socket_on(host, port):
    def inside():
        with open(host.enter[1].removeprefix("--net=")) as space:
            result = ctypes.CDLL(None).setns(space.fileno(), 0)
            assert result == 0
        return socket.socket(type=socket.SOCK_DGRAM)

    with ThreadPoolExecutor(1) as thread, thread.submit(inside).result() as made:
        made.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 8 << 20)
        made.bind(("", port))
        made.settimeout(10)
        yield made


@pytest.fixture
def node():
    with lan.hosts(1) as (host,):
        host.plug_in()
        lan.ip("neighbour flush dev eth0")  # An earlier test had this address, with another MAC.
        yield host


@pytest.mark.parametrize("host", ["192.0.2.11", "192.0.2.255"])
def test_artnet_leaves_from_6454_and_an_input_gets_the_nodes_packets_and_not_ours(run, node, host):
    output = f"type: artnet, host: {host}, universes: 0, sync: true"
    with socket_on(node, 6454) as far:
        bridge = run(lit(output))
        assert far.recvfrom(2000)[1] == (BRIDGE, 6454)
        taken = bridge.reload(lit(output, DESK))
        assert taken
        for number in range(1, 21):
            far.sendto(art_dmx(5, BLUE, number), (BRIDGE, 6454))
            assert far.recvfrom(2000)[1] == (BRIDGE, 6454)
            time.sleep(0.01)
    until(lambda: bridge.status()["inputs"]["desk"]["packets"] == 20)
    assert (bridge.status()["inputs"]["desk"]["drops"], "another program" in bridge.log) == (
        {},
        False,
    )


@pytest.mark.parametrize(
    "output",
    ["type: artnet, universes: 0, host: 192.0.2.99", "type: ddp, pixels: 9, host: '2001:db8::99'"],
)
def test_a_missing_node_is_noticed(run, output):
    lan.ip("address replace 2001:db8::1/64 dev eth0 nodad")
    try:
        bridge = run(lit(output))
        until(lambda: not bridge.status()["outputs"]["far"]["reachable"])
        assert "Switch it on" in bridge.status()["notices"][0]["text"]
    finally:
        lan.ip("address delete 2001:db8::1/64 dev eth0")


@pytest.mark.parametrize(
    ("pixels", "link"),
    [(90_000, "30mbit limit 2m"), (90_000, "30mbit limit 20k"), (4000, "2mbit limit 2m")],
    ids=["long frames", "a short queue", "too many frames"],
)
def test_on_a_slow_link_frames_arrive_whole(run, node, pixels, link):
    subprocess.run(f"tc qdisc add dev eth0 root tbf burst 4k rate {link}".split(), check=True)
    try:
        with socket_on(node, 4048) as far:
            bridge = run(lit(f"type: ddp, host: {node.address}, pixels: {pixels}"))
            sizes = [0]
            while len(sizes) < 20:
                packet = far.recv(2000)
                sizes[-1] += len(packet) - 10
                sizes += [0] if packet[0] & 1 else []
            bridge.stop()
            while any((packet := far.recv(2000))[10:]) or not packet[0] & 1:
                pass  # The last black has to come, or this times out.
    finally:
        subprocess.run(["tc", "qdisc", "delete", "dev", "eth0", "root"], check=True)
    assert set(sizes[1:-1]) == {3 * pixels}  # The first may have been sent before ARP was done.


def test_with_no_gateway_multicast_takes_the_only_card_or_asks_for_one(run, node):
    with socket.socket(type=socket.SOCK_DGRAM) as here:
        here.bind(("239.255.0.1", 5568))
        membership = socket.inet_aton("239.255.0.1") + socket.inet_aton(BRIDGE)
        here.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        here.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
        bridge = run(lit("type: sacn, universes: 1"), command=node.enter + LEDBRIDGE)
        assert select.select([here], [], [], 10)[0]
        ((_, _, hops),) = here.recvmsg(2000, 64)[1]
        assert hops[0] == 8
        bridge.stop()
    second = "link add eth1 up type veth peer name end1", "link set end1 up"
    lan.ip(*second, "address add 198.51.100.1/24 dev eth1", prefix=node.enter)
    bridge.start()
    until(lambda: "Set interface to eth0 or eth1" in bridge.log)


def test_two_machines_of_one_name_have_two_cids_that_outlast_a_restart(run):
    with lan.hosts(2) as hosts, socket.socket(type=socket.SOCK_DGRAM) as here:
        here.bind((BRIDGE, 5568))
        here.settimeout(10)
        cids = set()
        for host in (*hosts, hosts[0]):
            host.plugged or host.plug_in()
            run(
                lit(f"type: sacn, universes: 1, host: {BRIDGE}"), command=host.enter + LEDBRIDGE
            ).stop()
            while select.select([here], [], [], 0.1)[0]:
                packet, (address, _) = here.recvfrom(2000)
                cids.add((address, packet[22:38]))
    assert len(cids) == len({cid for _, cid in cids}) == 2
