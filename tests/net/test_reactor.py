import socket
import sys

import pytest

from ledbridge.ground.clock import Alarm
from ledbridge.ground.values import Address
from ledbridge.net import reactor as reactors
from ledbridge.net.udp import UdpPort

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has epoll")


@pytest.fixture
def reactor():
    reactor = reactors.LeanReactor()
    yield reactor
    reactor.disconnectAll()
    reactor.waker.connectionLost(None)


def port_with_a_datagram(reactor, receive):
    port = UdpPort(reactor, Address("127.0.0.1", 0), receive)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(b"a", port.socket.getsockname())
    return port


def test_one_waking_serves_every_socket_that_is_ready(reactor):
    bursts = []
    for _ in range(2):
        port_with_a_datagram(reactor, bursts.append)
    reactor.doIteration(None)
    assert [datagram for ((datagram, _),) in bursts] == [b"a", b"a"]


def test_a_socket_that_is_closed_in_the_same_waking_is_left_alone(reactor):
    bursts = []

    def close_all(burst):
        bursts.append(burst)
        for port in ports:
            port.close()

    ports = [port_with_a_datagram(reactor, close_all) for _ in range(2)]
    reactor.doIteration(None)
    assert len(bursts) == 1


def test_an_alarm_that_is_brought_forward_leaves_no_waking_behind(reactor):
    now, rings = 0, []
    reactor.seconds = lambda: now
    alarm = Alarm(reactor, lambda: rings.append(now))
    alarm.ring_by(5)
    reactor.runUntilCurrent()
    alarm.ring_by(1)
    now = 2
    reactor.runUntilCurrent()
    assert (rings, reactor.timeout()) == ([2], None)
