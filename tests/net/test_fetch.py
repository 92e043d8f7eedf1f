"""Asking a device that may be busy."""

import socket
import threading

import pytest

from ledbridge.net import fetch

BUSY = b'HTTP/1.1 503 Service Unavailable\r\n\r\n{"error":3}'
GOOD = b"HTTP/1.1 200 OK\r\n\r\n{}"


class Time:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def device(monkeypatch):
    """Gives the replies in turn, and the last one from then on. It lists those that it gave."""
    server = socket.create_server(("127.0.0.1", 0))
    monkeypatch.setattr(fetch, "_PORT", server.getsockname()[1])
    monkeypatch.setattr(fetch, "time", Time())

    def serve(replies, given):
        for turn in range(100):
            try:
                connection, _ = server.accept()
            except OSError:
                return
            with connection:
                connection.recv(1000)
                given.append(replies[min(turn, len(replies) - 1)])
                connection.sendall(given[-1])

    def start(*replies):
        given = []
        threading.Thread(target=serve, args=(replies, given), daemon=True).start()
        return given

    with server:
        yield start
        server.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("refusal", [BUSY, b""])
def test_a_busy_device_is_asked_again(device, refusal):
    device(refusal, refusal, refusal, GOOD)
    assert fetch.get("127.0.0.1", "/") == b"{}"


def test_a_device_that_stays_busy_is_told_from_one_that_is_off(device):
    device(BUSY)
    with pytest.raises(fetch.Busy):
        fetch.get("127.0.0.1", "/")


def test_a_missing_page_is_asked_for_once(device):
    given = device(b"HTTP/1.1 404 Not Found\r\n\r\n")
    assert fetch.get("127.0.0.1", "/") is None
    assert len(given) == 1
