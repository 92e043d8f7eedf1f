"""Draining a socket, against a model that reads one datagram at a time."""

import contextlib
import socket
import struct
import sys

import pytest

from ledbridge._native import Inbox
from tests.properties import given, st

IP_PKTINFO = 8
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the arrival")


def model(listener, largest, most):
    burst = []
    with contextlib.suppress(BlockingIOError):
        while len(burst) < most:
            datagram, notes, _, peer = listener.recvmsg(largest, 64, socket.MSG_DONTWAIT)
            arrival = ()
            if notes:
                card, local, destination = struct.unpack("i4s4s", notes[0][2])
                arrival = card, local == destination
            burst.append((datagram, (*peer[:2], *arrival)))
    return burst


def bound(host):
    made = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        made.bind((host, 0))
    except OSError:
        made.close()
        pytest.skip(f"this machine has no {host}")
    return made


@pytest.mark.parametrize("arrival", [False, pytest.param(True, marks=LINUX)])
@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "::ffff:127.0.0.1"])
@given(
    largest=st.sampled_from([1, 7, 1500, 20_000, 65535]),
    most=st.integers(1, 80),
    count=st.integers(0, 70),
    chance=st.randoms(use_true_random=True),
)
def test_a_drain_gives_what_single_reads_give(host, arrival, largest, most, count, chance):
    with bound(host) as ours, bound(host) as theirs, bound(host) as one, bound(host) as other:
        if arrival:
            for listener in (ours, theirs):
                listener.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, True)
        for number in range(count):
            datagram = chance.randbytes(chance.choice([0, 1, 8, 638, 1501]) if number else 9001)
            sender = chance.choice([one, one, other])
            for listener in (ours, theirs):
                sender.sendto(datagram, listener.getsockname())
        inbox = Inbox(largest)
        found = 0
        while expected := model(theirs, largest, most):
            drained = inbox.drain(ours.fileno(), most)
            assert drained == expected
            found += len(expected)
        drained = inbox.drain(ours.fileno(), most)
        assert drained == []
        assert found == count


def test_the_largest_datagrams_arrive_whole():
    with bound("127.0.0.1") as listener, bound("127.0.0.1") as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 17)
        datagrams = [bytes([number]) * 65507 for number in range(2)]
        for datagram in datagrams:
            sender.sendto(datagram, listener.getsockname())
        drained = Inbox(65535).drain(listener.fileno(), 9)
        assert [each for each, _ in drained] == datagrams


@LINUX
def test_a_peer_is_one_tuple_until_anything_in_it_changes():
    with bound("127.0.0.1") as listener, bound("127.0.0.1") as sender:
        inbox = Inbox(8)

        def next_peer(source):
            source.sendto(b"", listener.getsockname())
            ((_, peer),) = inbox.drain(listener.fileno(), 9)
            return peer

        assert next_peer(sender) is next_peer(sender)
        with socket.socket(type=socket.SOCK_DGRAM) as namesake:
            namesake.bind(("127.0.0.2", sender.getsockname()[1]))
            assert next_peer(namesake) == namesake.getsockname()
        assert next_peer(sender) == sender.getsockname()
        listener.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, True)
        assert next_peer(sender) == (*sender.getsockname(), socket.if_nametoindex("lo"), True)


def test_a_closed_socket_has_no_datagrams():
    closed = bound("127.0.0.1")
    closed.close()
    drained = Inbox(8).drain(closed.fileno(), 9)
    assert drained == []


def test_a_socket_of_another_family_is_refused():
    one, other = socket.socketpair(type=socket.SOCK_DGRAM)
    with one, other:
        one.send(b"a")
        with pytest.raises(ValueError, match="neither IPv4 nor IPv6"):
            Inbox(8).drain(other.fileno(), 9)


@pytest.mark.parametrize("largest", [0, -1, 65536, 2**70, float("nan"), None])
def test_a_size_that_no_datagram_has_is_refused(largest):
    with pytest.raises((ValueError, TypeError, OverflowError)):
        Inbox(largest)


@pytest.mark.parametrize(
    "arguments", [(), (-1,), (-2, 1), (-1, -1), (2**31, 1), (-1, float("inf")), (-1, 1, 1)]
)
def test_a_drain_refuses_wrong_arguments(arguments):
    with pytest.raises((ValueError, TypeError, OverflowError)):
        Inbox(8).drain(*arguments)
