"""The writer, on sockets that keep each transfer apart, and beside the model that the rig uses."""

import contextlib
import queue
import socket
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from ledbridge import _native
from tests.properties import given, st
from tests.strips import devices

PATIENCE = 20


class Served:
    """A writer, and a thread that serves it. `returns` gets whatever `serve` comes back with."""

    def __init__(self, chunk=sys.maxsize, modelled=False):
        self.near, self.far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self.far.settimeout(PATIENCE)
        self.writer = self._model(chunk) if modelled else _native.Writer(self.near.fileno(), chunk)
        self.returns = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def _model(self, chunk):
        def write(frame):
            for start in range(0, len(frame), chunk):
                self.near.send(frame[start : start + chunk])

        rung = threading.Semaphore(0)
        bell = SimpleNamespace(ring=rung.release, wait=rung.acquire)
        return devices.Writer(write, bell, time.monotonic)

    def _serve(self):
        try:
            while self.writer.serve():
                self.returns.put("watched")
            self.returns.put("dismissed")
        except OSError as error:
            self.returns.put(type(error))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.far.close()
        self.writer.dismiss()
        self._thread.join(PATIENCE)
        self.near.close()
        assert not self._thread.is_alive()

    def next_return(self):
        return self.returns.get(timeout=PATIENCE)

    def ended(self):
        deadline = time.monotonic() + PATIENCE
        while (ended := self.writer.ended()) is None and time.monotonic() < deadline:
            time.sleep(0)
        return ended

    def hang(self):
        """Fill the socket, and return a function that empties it."""
        count = 0
        with contextlib.suppress(BlockingIOError):
            while self.near.send(b"-", socket.MSG_DONTWAIT):
                count += 1
        return lambda: [self.far.recv(1) for _ in range(count)]


BOTH = pytest.mark.parametrize("modelled", [False, True], ids=["real", "model"])


@BOTH
@given(st.lists(st.binary(max_size=41), max_size=6), st.sampled_from([1, 7, 41, sys.maxsize]))
def test_each_frame_is_cut_into_chunks_and_says_when_it_ended(modelled, frames, chunk):
    with Served(chunk, modelled) as served:
        for frame in frames:
            posted_at = time.monotonic()
            served.writer.post(frame)
            chunks = [frame[start : start + chunk] for start in range(0, len(frame), chunk)]
            assert [served.far.recv(100) for _ in chunks] == chunks
            assert posted_at - 1e-6 <= served.ended() <= time.monotonic() + 1e-6
        served.writer.dismiss()
        assert served.next_return() == "dismissed"


@BOTH
def test_a_frame_that_hangs_has_not_ended_takes_no_other_and_reports_when_watched(modelled):
    with Served(modelled=modelled) as served:
        free = served.hang()
        served.writer.post(b"abc")
        served.writer.watch()
        with pytest.raises(RuntimeError):
            served.writer.post(b"def")
        assert (served.writer.ended(), served.returns.empty()) == (None, True)
        free()
        assert (served.next_return(), served.far.recv(9)) == ("watched", b"abc")
        served.writer.post(b"ghi")
        served.ended()
        served.writer.dismiss()
        assert served.next_return() == "dismissed"


@BOTH
def test_a_device_that_is_closed_in_mid_frame_fails_that_frame(modelled):
    with Served(1, modelled) as served:
        served.writer.post(bytes(1_000_000))
        served.far.recv(1)
        served.far.close()
        assert issubclass(served.next_return(), ConnectionError)
        assert served.writer.ended() is None


def test_the_end_of_a_watched_frame_is_never_missed():
    with Served() as served:
        for number in range(3000):
            served.writer.post(frame := number.to_bytes(2))
            served.writer.watch()
            while served.writer.ended() is None:
                assert served.next_return() == "watched"
            assert served.far.recv(9) == frame


def test_a_frame_is_written_while_another_thread_keeps_the_gil():
    interval = sys.getswitchinterval()
    with Served() as served:
        served.writer.post(b"first")
        served.ended()
        sys.setswitchinterval(2 * PATIENCE)
        try:
            deadline = time.monotonic() + PATIENCE
            served.writer.post(b"second")
            while served.writer.ended() is None:
                assert time.monotonic() < deadline
        finally:
            sys.setswitchinterval(interval)


def test_a_write_on_the_callers_thread_is_cut_and_fails_in_the_same_way():
    with Served(2) as served:
        served.writer.write(bytearray(b"abc"))
        assert [served.far.recv(9) for _ in range(2)] == [b"ab", b"c"]
        served.far.close()
        with pytest.raises(BrokenPipeError):
            served.writer.write(b"abc")


def test_misuse_is_refused():
    for wrong in ((-1, 1), (1, 0)):
        with pytest.raises(ValueError):
            _native.Writer(*wrong)
    with Served() as served:
        with pytest.raises(TypeError):
            served.writer.post(bytearray(b"it could change"))
        served.writer.post(b"a")
        served.ended()
        with pytest.raises(RuntimeError, match="another thread"):
            served.writer.serve()
