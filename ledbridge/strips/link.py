"""A strip's link to its wire: the job that is under way, its health, and what the strip may show.

One job is under way at a time. A frame that falls due meanwhile is not rendered until the wire is
free, so a newer one always replaces it.

| A job that | Leaves the health | And the strip shows at most |
| --- | --- | --- |
| Is WRITTEN | WORKING | Its frame |
| Is SKIPPED | AWAY, or FAILED with a fault | What it did before |
| Is UNSURE | AWAY, or FAILED with a fault | The brighter of those two |
| Is UNHEARD | ABSENT | Its frame, as none before it arrived |
| Is UNHEARD, on a strip that was closed lit | AWAY | The brighter of its frame and that one |
| Is overdue | HUNG, until it ends | The brighter of the two |
"""

import enum
import math
from collections.abc import Callable
from typing import Final

from ledbridge import _native
from ledbridge.outputs.base import WRITTEN, Outcome
from ledbridge.strips.plan import Hardware, Plan
from ledbridge.strips.wire import WRITE, DirectWire, Job, Task

RETRY_SECONDS = 0.5

Connect = Callable[[Hardware], DirectWire]


class Rendering:
    """One frame for one strip, after the colour stage."""

    __slots__ = ("levels", "milliamps", "payload", "plan")

    def __init__(self, plan: Plan, levels: bytes, steps: int | None = None) -> None:
        """`steps` is the sum of the frame's steps, if that is known already."""
        self.plan = plan
        self.levels = levels
        self.payload = plan.hardware.encode(levels)
        if steps is None:
            steps = _native.count_steps(levels, plan.recipe.bits)
        self.milliamps = steps * plan.milliamps_per_step

    @classmethod
    def black(cls, plan: Plan) -> "Rendering":
        return cls(plan, bytes(plan.hardware.length), 0)


class Health(enum.Enum):
    WORKING = enum.auto()
    AWAY = enum.auto()  # The device is open, but its board does not take frames.
    ABSENT = enum.auto()  # The same, of a board that has never been there.
    FAILED = enum.auto()  # The device raised an error, and is retried now and then.
    HUNG = enum.auto()


WORKING: Final = Health.WORKING


class Link:
    def __init__(self, connect: Connect) -> None:
        self.health = WORKING
        self.fault: str | None = None
        self.trouble: str | None = None
        self.frames = self.errors = 0
        self.retry_at = -math.inf
        self.job: Job | None = None
        self.sending: Rendering | None = None  # This is the job's frame, if it has one.
        # With None in these two, the strip shows nothing of ours.
        self.sent: Rendering | None = None  # This frame left last, but may not have arrived.
        self.brightest: Rendering | None = None  # The strip shows nothing brighter than this.
        self.opened_for: Hardware | None = None  # This is None while the device is closed.
        self._closed_on: Rendering | None = None  # It showed this light when it was last closed.
        self._connect = connect
        self._wire: DirectWire
        self._latch_seconds = self._overdue_at = 0.0

    @property
    def milliamps(self) -> float:
        """The most that the strip may be drawing."""
        shown = self.brightest.milliamps if self.brightest else 0.0
        sending = self.sending
        return sending.milliamps if sending and sending.milliamps > shown else shown

    def forget(self) -> None:
        """The strip shows nothing of ours, as it has no power or has been let go."""
        self.sent = self.brightest = self._closed_on = None

    def lose_power(self) -> None:
        """Forget the frames and the device's faults, as neither is known with no power."""
        self.forget()
        self.fault = self.trouble = None
        if self.job:
            self.job.withdrawn = True
        else:
            self.health = WORKING
            self.retry_at = -math.inf

    def can_carry(self, hardware: Hardware) -> bool:
        """Whether a frame for this hardware can be sent without closing the device first."""
        opened = self.opened_for
        return opened is None or opened is hardware or hardware.chip.same_device(opened.chip)

    def send(self, task: Task, frame: Rendering, now: float) -> None:
        hardware = frame.plan.hardware
        if self.opened_for is None:
            self._wire = self._connect(hardware)
        self.opened_for = hardware
        self.sending = frame if task is WRITE or task is Task.LET_GO else None
        self._latch_seconds = hardware.latch_seconds
        self._overdue_at = now + hardware.patience
        self.job = job = Job(task, frame.payload)
        self._wire.start(job)

    def close(self, now: float) -> None:
        if hardware := self.opened_for:
            self.opened_for = None
            is_lit = self.milliamps and self.health is not Health.ABSENT
            self._closed_on = self.brightest if is_lit else None
            self._latch_seconds = 0.0
            self._overdue_at = now + hardware.patience
            self.job = job = Job(Task.CLOSE)
            self._wire.start(job)

    def collect(self, now: float) -> bool:
        """Take in what became of the job, once it has ended, latch and all.

        Returns whether the device is back, or soon will be, and so may have missed a frame.
        """
        job = self.job
        if job is None:
            return False
        if job.outcome is None:
            self._wire.check(job)
        if job.outcome is None:
            if now >= self._overdue_at:
                self.health = Health.HUNG
            return False
        if now < job.ended + self._latch_seconds:
            return False
        if job.outcome is WRITTEN:
            is_back = self.health is not WORKING
            self.health = WORKING
            self.fault = self.trouble = None
            if self.sending:
                self.sent = self.brightest = self.sending
                self.frames += 1
        else:
            is_back = self._note_unwritten(job, now)
        if job.task is not WRITE:
            self._note_last_frame(job)
        self.job = self.sending = None
        return is_back

    def watch(self, now: float) -> float:
        """Have the job's end stir the strip. Returns when to collect it in any case."""
        job = self.job
        if job is None:
            return math.inf
        if job.outcome is None:
            self._wire.watch(job)
            self._wire.check(job)
        if job.outcome is not None:
            return max(job.ended + self._latch_seconds, now)
        return math.inf if self.health is Health.HUNG else self._overdue_at

    def is_routine(self, job: Job) -> bool:
        """Whether the job's end is unlikely to be news, so that nobody need wait for it."""
        goes_well = job.outcome is None or job.outcome is WRITTEN
        return goes_well and self.health is WORKING and self.frames > 0

    def _note_unwritten(self, job: Job, now: float) -> bool:
        """Returns what `collect` does."""
        if job.task is Task.CLOSE:
            was_working = self.health is WORKING
            self.health = Health.FAILED if self.fault else WORKING
            return not (was_working or self.fault or self.trouble)
        if job.fault:
            self.health = Health.FAILED
            self.retry_at = now + RETRY_SECONDS
        elif job.outcome is Outcome.UNHEARD and not self._closed_on:
            self.health = Health.ABSENT
        else:
            self.health = Health.AWAY
        if job.fault or (job.trouble and not self.trouble):
            self.errors += 1
        self.fault = job.fault
        self.trouble = job.trouble
        if self.sending and job.outcome is not Outcome.SKIPPED:
            self._note_unconfirmed(job, self.sending)
        return not (job.fault or job.trouble)

    def _note_unconfirmed(self, job: Job, frame: Rendering) -> None:
        before = self.brightest if job.outcome is Outcome.UNSURE else self._closed_on
        self.brightest = before if before and before.milliamps > frame.milliamps else frame
        if not job.fault:
            self.sent = frame
            self.frames += 1

    def _note_last_frame(self, job: Job) -> None:
        """A board that times out goes dark by itself, whatever became of its last black."""
        if job.task is Task.LET_GO and self.opened_for and self.opened_for.chip.times_out:
            self.forget()
