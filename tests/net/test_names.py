"""Names, with stand-ins for the system's resolver and for mDNS, so that nothing is sent."""

import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from ledbridge.net import mdns, names, resolver


@pytest.fixture
def world(monkeypatch):
    world = SimpleNamespace(now=0.0, system=[], mdns=[], multicasts=0)

    def by_system(*_, **__):
        if not world.system:
            raise socket.gaierror(-2, "Name or service not known")
        return [(0, 0, 0, "", (address, 0)) for address in world.system]

    def by_mdns(_):
        world.multicasts += 1
        return world.mdns

    monkeypatch.setattr(socket, "getaddrinfo", by_system)
    monkeypatch.setattr(mdns, "addresses", by_mdns)
    monkeypatch.setattr(names, "time", SimpleNamespace(monotonic=lambda: world.now))
    return world


def looked_up(host):
    name = names.Name(host)
    name.wait(5)
    return name


def test_each_address_gets_its_turn_while_doubt_lasts(world):
    world.system = ["2001:db8::1", "192.0.2.1", "192.0.2.2"]
    name, used = looked_up("board.example"), []
    for world.now in range(19):
        name.refresh(doubted=True)
        name.wait(5)
        world.system.reverse()
        used.append(name.address)
    assert used[::6] == ["192.0.2.1", "192.0.2.2", "2001:db8::1", "192.0.2.1"]


def test_a_short_doubt_keeps_the_address(world):
    world.system = ["192.0.2.1", "192.0.2.2"]
    name = looked_up("board.example")
    for world.now in range(40):
        name.refresh(doubted=world.now % 5 != 0)
        name.wait(5)
        assert name.address == "192.0.2.1"


def test_a_local_name_that_the_system_knows_is_not_multicast(world):
    world.system = ["192.0.2.1"]
    assert (looked_up("board.local").address, world.multicasts) == ("192.0.2.1", 0)


def test_a_silent_name_server_does_not_hold_up_mdns(world, monkeypatch):
    ended, world.mdns = threading.Event(), ["192.0.2.7"]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: ended.wait(20) and [])
    assert looked_up("board.local.").address == "192.0.2.7"
    ended.set()


def test_in_docker_a_late_network_is_named(world, monkeypatch, tmp_path):
    monkeypatch.setattr(resolver, "_DOCKER_MARK", tmp_path)
    assert "restart it" in looked_up("board.example").problem
    assert "restart it" not in looked_up("board.local").problem


def test_zeroconf_is_not_imported_until_it_is_needed():
    modules = "sys, ledbridge.cli.daemon, ledbridge.cli.init, ledbridge.mqtt.broker"
    script = f"import {modules}, ledbridge.cli.doctor; assert 'zeroconf' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
