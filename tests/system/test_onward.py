"""The bridge as a sender: to OLA, to the sacn package, and to other bridges."""

import json
import socket
import subprocess

import pytest
import sacn

from tests.packets import BLACK, BLUE, GREEN, RED, flat
from tests.process import LEDBRIDGE, ledbridge, send
from tests.system import lan, three_pis
from tests.system.rig import needs, on_the_pi, showing
from tests.system.test_network import olad
from tests.waiting import until, until_equal

pytestmark = on_the_pi


def onward(output, source="type: udp, pixels: 3, timeout: never"):
    return f"""
        inputs: {{source: {{{source}}}}}
        outputs: {{far: {{{output}}}}}
        routes: [{{input: source, output: far, stretch: true}}]
    """


def test_the_sacn_package_hears_multicast_and_its_end(run):
    heard, receiver = [], sacn.sACNreceiver()
    receiver.register_listener("universe", lambda p: heard.append(p.dmxData[:3]), universe=10)
    receiver.register_listener("availability", lambda universe, changed: heard.append(changed))
    receiver.start()
    try:
        receiver.join_multicast(10)
        bridge = run(onward("type: sacn, universes: 10, pixels: 1", "type: pattern, color: red"))
        until_equal(lambda: heard, ["available", RED])
        bridge.stop()
        until_equal(lambda: heard[2:4], [BLACK, "timeout"])
    finally:
        receiver.stop()


@needs("olad")
@pytest.mark.parametrize(
    ("output", "plugins", "patch"),
    [
        ("type: sacn, interface: eth0", {"e131": ["ip = eth0", "input_ports = 1"]}, "11-1-I-0 = 7"),
        ("type: artnet, host: 192.0.2.1", {"artnet": ["ip = eth0"]}, "2-1-I-0 = 7"),
    ],
)
def test_ola_takes_it_from_another_host(run, output, plugins, patch):
    strip = {
        "spi": ["spidev0.0-ports = 1", "spidev0.0-0-pixel-count = 2", "spidev0.0-0-personality = 1"]
    }
    with lan.hosts(1) as (host,), olad(plugins | strip, [patch, "15-spidev0.0-O-0 = 7"]):
        host.plug_in()
        config = onward(f"{output}, universes: 7, pixels: 2", "type: pattern, color: '#010203'")
        run(config, command=host.enter + LEDBRIDGE)
        until_equal(showing, [(1, 2, 3)] * 2)


def test_one_bridge_feeds_three_with_sync_and_one_of_those_restarts(run):
    with lan.hosts(3) as hosts:
        bridges = []
        for index, host in enumerate(hosts):
            host.plug_in()
            config = three_pis.config(index)
            bridges.append(run(json.dumps(config), command=host.enter + LEDBRIDGE))
        keys = f"universes: [1, 3, 5], channels_per_universe: 3, sync: {three_pis.SYNC}"
        feeder = run(onward(f"type: sacn, {keys}"))

        def all_show(pixels):
            send(19446, flat(pixels))
            until_equal(lambda: [(showing(f"spidev{bus}.0") or [0])[0] for bus in range(3)], pixels)

        def synchronised(host):
            curl = ["curl", "-s", "--noproxy", "*", "http://127.0.0.1:8088/api/status"]
            (source,) = json.loads(subprocess.check_output(host.enter + curl))["inputs"].values()
            return source["details"]["synchronised"]

        all_show([RED, GREEN, BLUE])
        code = bridges[1].stop()
        assert code == 0
        all_show([GREEN, BLACK, RED])
        bridges[1].start()
        all_show([BLUE, RED, GREEN])
        until(lambda: all(map(synchronised, hosts)))
        feeder.stop()
        until_equal(lambda: [showing(f"spidev{bus}.0")[0] for bus in range(3)], [BLACK] * 3)


def test_no_network_and_a_device_that_is_off_leave_the_bridge_healthy(run):
    with lan.hosts(1) as (host,):
        config = onward("type: ddp, host: 192.0.2.99, pixels: 1", "type: pattern")
        bridge = run(config, command=host.enter + LEDBRIDGE)
        until(lambda: "there is no network" in bridge.log)
        host.plug_in()
        command = [*host.enter, *LEDBRIDGE, "status", bridge.config]
        until(lambda: "Switch it on" in subprocess.check_output(command, text=True))
        assert subprocess.check_output([*command, "--health"]) == b"ok\n"


def test_virtual_sends_nothing_and_the_doctor_names_a_missing_interface(run):
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 4048))
        bridge = run(onward("type: ddp, host: 127.0.0.1, pixels: 1", "type: pattern"), "--virtual")
        until(lambda: bridge.status()["outputs"]["far"]["frames"] > 5)
        bridge.stop()
        with pytest.raises(BlockingIOError):
            device.recv(1500, socket.MSG_DONTWAIT)
    bridge.write(onward("type: sacn, universes: 1, interface: eht0"))
    done = ledbridge("doctor", bridge.config)
    assert (done.returncode, "those that are: lo, eth0" in done.stdout) == (1, True)
