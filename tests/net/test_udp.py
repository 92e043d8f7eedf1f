import socket
import tracemalloc

import pytest
from twisted.internet.testing import MemoryReactorClock

from ledbridge.ground.values import Address
from ledbridge.net.udp import UdpPort


@pytest.fixture(params=[False, True], ids=["plain", "with arrival"])
def port(request):
    port = UdpPort(MemoryReactorClock(), Address("127.0.0.1", 0), lambda burst: None)
    port.tell_arrival(request.param)
    yield port
    port.close()


def send(port, *datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, port.socket.getsockname())


def test_each_datagram_of_a_burst_keeps_its_own_bytes(port):
    datagrams = [b"a" * 9000, b"", b"bc", b"d"]
    send(port, *datagrams)
    received = [datagram for datagram, _ in port.resume()]
    assert received == datagrams
    assert {type(each) for each in received} == {bytes}


def test_reading_a_small_datagram_takes_no_large_buffer(port):
    send(port, b"abc")
    tracemalloc.start()
    try:
        resumed = port.resume()
        assert len(resumed) == 1
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 16_384
