"""The calls that send a datagram, on loopback."""

import socket
import sys
import threading
import time

import pytest

from ledbridge import _native
from tests.native.shapes import refuses_each_change
from tests.properties import given, st

HOST = "127.0.0.1"
IP_RECVERR = 11


def pair():
    board, out = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    board.bind((HOST, 0))
    board.settimeout(5)
    return board, out


@given(st.data(), st.binary(max_size=1500), st.booleans())
def test_a_datagram_arrives_whole_by_address_or_by_connection(data, datagram, connected):
    board, out = pair()
    with board, out:
        call = [out.fileno(), datagram, socket.inet_aton(HOST), board.getsockname()[1]]
        refuses_each_change(data, _native.send, call, sized=[2])
        if connected:
            out.connect(board.getsockname())
            call[2:] = None, 0
        _native.send(*call)
        assert board.recv(2000) == datagram
        assert _native.backlog(out.fileno()) == 0


def test_a_refusal_is_raised_and_its_queued_errors_are_discarded():
    board, out = pair()
    with board, out:
        out.setsockopt(socket.IPPROTO_IP, IP_RECVERR, 1)
        out.connect(board.getsockname())
        board.close()
        for _ in range(3):
            _native.send(out.fileno(), b"a", None, 0)
            with pytest.raises(ConnectionRefusedError):
                _native.send(out.fileno(), b"a", None, 0)
        discarded = [_native.discard_errors(out.fileno(), 2) for _ in range(3)]
        assert discarded == [2, 1, 0]


def test_the_backlog_is_what_has_not_been_taken():
    near, far = socket.socketpair(type=socket.SOCK_DGRAM)
    with near, far:
        _native.send(near.fileno(), bytes(100), None, 0)
        assert _native.backlog(near.fileno()) >= 100
        with pytest.raises(BlockingIOError):  # It never waits, though this socket would.
            for _ in range(100_000):
                _native.send(near.fileno(), bytes(1000), None, 0)


@pytest.mark.parametrize("descriptor", [-1, 2**31])
def test_a_descriptor_that_cannot_be_one_is_refused(descriptor):
    with pytest.raises((ValueError, OverflowError)):
        _native.backlog(descriptor)


def test_no_call_gives_the_gil_to_a_thread_that_wants_it():
    board, out = pair()
    turns, ends, interval = [], threading.Event(), sys.getswitchinterval()

    def want_the_gil():
        while not ends.is_set():
            turns.append(None)
            time.sleep(1e-5)

    with board, out:
        out.connect(board.getsockname())
        descriptor, thread = out.fileno(), threading.Thread(target=want_the_gil)
        sys.setswitchinterval(30)
        try:
            thread.start()
            before = len(turns)
            for _ in range(2000):
                _native.send(descriptor, b"a", None, 0)
                _native.backlog(descriptor)
                _native.discard_errors(descriptor, 1)
            assert len(turns) == before
        finally:
            sys.setswitchinterval(interval)
            ends.set()
            thread.join()
