"""Which cards lead to neighbours."""

import pytest

from ledbridge.net import interfaces


@pytest.mark.parametrize("name", ["eth0", "wlan0", "br0", "br-lan", "br-cafe", "br-guest"])
def test_a_real_network_has_neighbours(name):
    cards = [interfaces.Card(2, name, ("192.0.2.1",))]
    assert interfaces.with_neighbours(cards) == cards


@pytest.mark.parametrize("name", ["lo", "docker0", "br-0123456789ab", "hassio", "lxdbr0"])
def test_a_network_inside_the_machine_has_none(name):
    assert interfaces.with_neighbours([interfaces.Card(2, name, ("192.0.2.1",))]) == []
