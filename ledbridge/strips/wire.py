"""Wires: each takes one job at a time for one device, and says what became of it.

A device that can block has a thread, which only opens, writes and closes. Any other is served on
the renderer's own.
"""

import contextlib
import enum
import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Protocol

import numpy as np

from ledbridge.ground.errors import HostError
from ledbridge.outputs.base import FarDevice, Outcome, VirtualDevice
from ledbridge.strips.plan import Hardware


class Task(enum.Enum):
    WRITE = enum.auto()
    LET_GO = enum.auto()  # The frame is black, and the last for now.
    LOOK = enum.auto()  # Nothing is sent, but a board's trouble is found.
    CLOSE = enum.auto()  # This is the wire's last job.


class Job:
    """One task for a wire. The wire fills in what became of it, and sets `outcome` last."""

    __slots__ = (
        "ended", "fault", "outcome", "payload", "task", "trouble", "watched", "withdrawn",
    )  # fmt: skip

    def __init__(self, task: Task, payload: bytes = b"") -> None:
        self.task, self.payload = task, payload
        self.watched = False  # If this is true, the job's end wakes the renderer.
        self.withdrawn = False  # If this is set in time, the frame is not written.
        self.outcome: Outcome | None = None
        self.ended = 0.0
        self.fault: str | None = None  # This is why the device failed, with the fix.
        self.trouble: str | None = None  # This is why frames do not reach a board.


class Wire(Protocol):
    def start(self, job: Job) -> None:
        """Begin a job. This never blocks, and is not called again until the job has an outcome."""


class DirectWire:
    """Does each job at once. Its device is opened when it is needed, and closed when it fails."""

    def __init__(self, hardware: Hardware) -> None:
        self._chip, self._encodes = hardware.chip, hardware.is_plugin and not hardware.chip.virtual
        self._may_tear = not hardware.writes_whole_frames
        self._device: Any = None
        self._is_far = False

    def start(self, job: Job) -> None:
        job.outcome = self.perform(job)

    def perform(self, job: Job) -> Outcome:
        writing = False
        try:
            if job.task is Task.CLOSE:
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
            return Outcome.WRITTEN
        except BaseException as error:  # A driver or a plugin may raise anything.
            job.fault = self._explain(error)
            with contextlib.suppress(BaseException):
                self._close()
            return Outcome.UNSURE if writing and self._may_tear else Outcome.SKIPPED

    def _open(self) -> Any:
        self._device = VirtualDevice() if self._chip.virtual else self._chip.open()
        self._is_far = isinstance(self._device, FarDevice)
        return self._device

    def _close(self) -> None:
        device, self._device = self._device, None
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
    if job.task is Task.WRITE:
        outcome = device.send(job.payload)
    elif job.task is Task.LET_GO:
        outcome = device.let_go(job.payload)
    else:
        outcome = device.look()
    job.trouble = device.trouble
    return outcome


class Wires:
    """Makes wires, and starts the jobs of their threads one after another.

    Threads that are woken together all find the GIL taken, and each then has to be woken again. So
    the renderer wakes only the first, as it goes to sleep, and each wakes the next as it begins.
    """

    def __init__(self, wake_renderer: Callable[[], None]) -> None:
        self.wake_renderer = wake_renderer
        self.waiting = deque[tuple[SimpleQueue[Job], Job]]()

    def connect(self, hardware: Hardware) -> Wire:
        if hardware.chip.virtual or not hardware.chip.may_block:
            return DirectWire(hardware)
        return ThreadWire(hardware, self)

    def wake_next(self) -> None:
        if self.waiting:
            try:
                inbox, job = self.waiting.popleft()
            except IndexError:  # Another thread took the last job first.
                return
            inbox.put(job)


class ThreadWire:
    def __init__(self, hardware: Hardware, wires: Wires) -> None:
        self._direct, self._wires = DirectWire(hardware), wires
        self._inbox = SimpleQueue[Job]()
        threading.Thread(target=self._run, name=f"wire {hardware.chip.target}", daemon=True).start()

    def start(self, job: Job) -> None:
        self._wires.waiting.append((self._inbox, job))

    def _run(self) -> None:
        while True:
            job = self._inbox.get()
            self._wires.wake_next()
            outcome = self._direct.perform(job)
            job.ended = time.monotonic()
            job.outcome = outcome
            # A frame that went well can wait for the strip's next turn to be noticed.
            if job.watched or outcome is not Outcome.WRITTEN:
                self._wires.wake_renderer()
            if job.task is Task.CLOSE:
                return
