"""Names, with stand-ins for the system's resolver and for mDNS, so that nothing is sent."""

import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from ledbridge.net import interfaces, mdns, names, resolver


@pytest.fixture
def world(monkeypatch):
    world = SimpleNamespace(now=0.0, system=[], mdns=[], multicasts=0)
    world.asked_at, world.overheard, world.cards = [], [], []

    def by_system(*_, **__):
        world.asked_at.append(world.now)
        if not world.system:
            raise socket.gaierror(-2, "Name or service not known")
        return [(0, 0, 0, "", (address, 0)) for address in world.system]

    def by_mdns(_, questions):
        world.multicasts += questions
        return world.mdns

    monkeypatch.setattr(socket, "getaddrinfo", by_system)
    monkeypatch.setattr(mdns, "addresses", by_mdns)
    monkeypatch.setattr(mdns, "overheard", lambda *_: world.overheard)
    monkeypatch.setattr(interfaces, "cards", lambda: world.cards)
    for module in names, resolver:
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: world.now))
    return world


def looked_up(host):
    name = names.Name(host)
    name.wait(5)
    return name


def wait_until(world, name, end, doubted=False):
    while world.now < end:
        world.now += 1
        name.refresh(doubted)
        name.wait(5)


def test_a_board_that_is_off_is_asked_for_ever_more_seldom(world):
    wait_until(world, looked_up("board.local"), 130)
    assert world.asked_at == [0, 3, 9, 18, 36, 66, 96, 126]
    assert world.multicasts == len(world.asked_at) + 1


def test_so_is_one_whose_name_still_resolves_and_a_later_doubt_starts_afresh(world):
    world.system = ["192.0.2.1"]
    name = looked_up("board.example")
    wait_until(world, name, 70, doubted=True)
    assert world.asked_at == [0, 3, 6, 12, 21, 39, 69]
    wait_until(world, name, 100)
    world.system = ["192.0.2.2"]
    wait_until(world, name, 102, doubted=True)
    assert name.address == "192.0.2.2"


def test_a_board_that_announces_itself_is_found_during_a_pause(world):
    name = looked_up("board.local")
    wait_until(world, name, 39)
    world.mdns = world.overheard = ["192.0.2.7"]
    wait_until(world, name, 42)
    assert (name.address, name.problem) == ("192.0.2.7", None)


@pytest.mark.parametrize(("card", "found"), [("eth0", "192.0.2.7"), ("br-0123456789ab", None)])
def test_a_new_network_ends_a_pause_unless_it_is_dockers(world, card, found):
    name = looked_up("board.local")
    wait_until(world, name, 39)
    world.mdns = ["192.0.2.7"]
    world.cards = [interfaces.Card(2, card, ("192.0.2.1",))]
    wait_until(world, name, 42)
    assert name.address == found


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
