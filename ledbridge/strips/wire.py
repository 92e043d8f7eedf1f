"""Wires: each takes one job at a time for one device, and says what became of it.

| Wire | For | Its jobs are done |
| --- | --- | --- |
| `DirectWire` | A device that never blocks | At once, on the renderer's thread |
| `ThreadWire` | Any other | By a worker of its own |

Once a built-in SPI device has taken a frame, its worker serves the device's writer, in C. From then
on a frame needs no GIL, and the worker is back in Python only for a job of another kind, for a
frame that someone waits for, or for one that fails.
"""

import contextlib
import enum
import functools
from collections.abc import Callable
from typing import Any, Final

import numpy as np

from ledbridge._native import Writer
from ledbridge.ground.errors import HostError
from ledbridge.outputs.base import WRITTEN, FarDevice, Outcome, VirtualDevice
from ledbridge.outputs.spi import SpiDevice
from ledbridge.strips.plan import Hardware
from ledbridge.strips.threads import Threads, Worker


class Task(enum.Enum):
    WRITE = enum.auto()
    LET_GO = enum.auto()  # The frame is black, and the last for now.
    PROBE = enum.auto()  # Nothing is sent, but a board's trouble is found.
    CLOSE = enum.auto()  # This is the wire's last job.


WRITE: Final = Task.WRITE
_CLOSE: Final = Task.CLOSE


class Job:
    """One task for a wire. The wire fills in what became of it, and sets `outcome` last."""

    __slots__ = ("ended", "fault", "outcome", "payload", "task", "trouble", "watched", "withdrawn")

    def __init__(self, task: Task, payload: bytes = b"") -> None:
        self.task = task
        self.payload = payload
        self.watched = False  # If this is true, the job's end stirs its strip.
        self.withdrawn = False  # If this is set in time, the frame is not written.
        self.outcome: Outcome | None = None
        self.ended = 0.0
        self.fault: str | None = None  # This is why the device failed, with the fix.
        self.trouble: str | None = None  # This is why frames do not reach a board.


class DirectWire:
    """Its device is opened when it is needed, and closed when it fails."""

    def __init__(self, hardware: Hardware) -> None:
        self._chip = hardware.chip
        self._encodes = hardware.is_plugin and not hardware.chip.virtual
        self._may_tear = not hardware.writes_whole_frames
        self._device: Any = None
        self._is_far = False

    def start(self, job: Job) -> None:
        """Begin a job. This never blocks, and is not called again until the job has an outcome."""
        job.outcome = self._perform(job)

    def check(self, job: Job) -> None:
        """Give the job its outcome, if it has ended with nobody to say so."""

    def watch(self, job: Job) -> None:
        """Have the job's end stir the strip. It may have ended already, so `check` it after."""
        job.watched = True

    def _perform(self, job: Job) -> Outcome:
        writing = False
        try:
            if job.task is _CLOSE:
                self._close()
                return Outcome.SKIPPED
            device = self._device if self._device is not None else self._open()
            if job.withdrawn:
                return Outcome.SKIPPED
            payload = self._encode(job.payload) if self._encodes else job.payload
            writing = True
            if self._is_far:
                return _send_far(device, job)
            device.write(payload)
            return WRITTEN
        except BaseException as error:  # A driver or a plugin may raise anything.
            return self._fail(job, error, writing)

    def _fail(self, job: Job, error: BaseException, writing: bool) -> Outcome:
        job.fault = self._explain(error)
        with contextlib.suppress(BaseException):
            self._close()
        return Outcome.UNSURE if writing and self._may_tear else Outcome.SKIPPED

    def _open(self) -> Any:
        self._device = VirtualDevice() if self._chip.virtual else self._chip.open()
        self._is_far = isinstance(self._device, FarDevice)
        return self._device

    def _close(self) -> None:
        device = self._device
        self._device = None
        if device is not None:
            device.close()

    def _encode(self, levels: bytes) -> bytes:
        return self._chip.encode(np.frombuffer(levels, np.uint8).reshape(self._chip.pixels, -1))

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, HostError):
            return str(error)
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        return f"cannot write to {self._chip.target}: {cause}. Look at dmesg on the host."


def _send_far(device: FarDevice, job: Job) -> Outcome:
    if job.task is WRITE:
        outcome = device.send(job.payload)
    elif job.task is Task.LET_GO:
        outcome = device.let_go(job.payload)
    else:
        outcome = device.probe()
    if outcome is not WRITTEN:
        job.trouble = device.trouble
    return outcome


class ThreadWire(DirectWire):
    def __init__(self, hardware: Hardware, threads: Threads, stir: Callable[[], None]) -> None:
        """`stir` has the renderer visit the strip."""
        super().__init__(hardware)
        self._now = threads.now
        self._stir = stir
        self._writer: Writer | None = None  # The worker serves this one, or is about to.
        self._posted = Job(WRITE)  # This is the latest job that went to a writer.
        self._worker = Worker(f"wire {hardware.chip.target}", threads)

    def start(self, job: Job) -> None:
        if writer := self._writer:
            if job.task is WRITE:
                self._posted = job
                writer.post(job.payload)
                return
            self._writer = None
            writer.dismiss()
        self._worker.do(functools.partial(self._work, job))

    def check(self, job: Job) -> None:
        writer = self._writer
        if writer and job is self._posted and (ended := writer.ended()) is not None:
            job.ended = ended
            job.outcome = WRITTEN

    def watch(self, job: Job) -> None:
        job.watched = True
        if writer := self._writer:
            writer.watch()

    def _work(self, job: Job) -> None:
        outcome = self._perform(job)
        device = self._device
        serves = outcome is WRITTEN and isinstance(device, SpiDevice) and not self._encodes
        if serves:
            self._writer = device.writer  # This comes first, as the next job may start at once.
        self._end(job, outcome)
        if serves:
            self._serve(device)
        elif job.task is Task.CLOSE:
            self._worker.retire()

    def _serve(self, device: SpiDevice) -> None:
        try:
            while device.writer.serve():
                self._stir()
        except OSError as error:
            self._writer = None
            job = self._posted
            self._end(job, self._fail(job, device.explained(error), writing=True))

    def _end(self, job: Job, outcome: Outcome) -> None:
        job.ended = self._now()
        job.outcome = outcome
        # A frame that went well can wait for the strip's next turn to be noticed.
        if job.watched or outcome is not WRITTEN:
            self._stir()


def connect(threads: Threads, hardware: Hardware, stir: Callable[[], None]) -> DirectWire:
    if hardware.chip.virtual or not hardware.chip.may_block:
        return DirectWire(hardware)
    return ThreadWire(hardware, threads, stir)
