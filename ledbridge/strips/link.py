"""A strip's link to its wire: the job that is under way, its health, and what the strip may show.

One job is under way at a time. A frame that falls due meanwhile is not rendered until the wire is
free, so a newer one always replaces it.

| A job that | Leaves the health | And the strip shows at most |
| --- | --- | --- |
| Is WRITTEN | WORKING | Its frame |
| Is SKIPPED | AWAY, or FAILED with a fault | What it did before |
| Is UNSURE | AWAY, or FAILED with a fault | The brighter of those two |
| Is UNHEARD | ABSENT | Its frame, as none before it arrived |
| Is overdue | HUNG, until it ends | The brighter of the two |
"""

import enum
import math
from collections.abc import Callable

from ledbridge import _native
from ledbridge.outputs.base import Outcome
from ledbridge.strips.plan import Hardware, Plan
from ledbridge.strips.wire import DirectWire, Job, Task

RETRY_SECONDS = 0.5

Connect = Callable[[Hardware], DirectWire]


class Rendering:
    """One frame for one strip, after the colour stage."""

    __slots__ = ("_steps", "levels", "payload", "plan")

    def __init__(self, plan: Plan, levels: bytes, steps: int | None = None) -> None:
        """`steps` is the sum of the frame's steps, if that is known already."""
        self.plan = plan
        self.levels = levels
        self.payload = plan.hardware.encode(levels)
        self._steps = steps

    @classmethod
    def black(cls, plan: Plan) -> "Rendering":
        return cls(plan, bytes(plan.hardware.length), 0)

    @property
    def milliamps(self) -> float:
        if self._steps is None:
            self._steps = _native.count_steps(self.levels, self.plan.recipe.bits)
        return self._steps * self.plan.milliamps_per_step


class Health(enum.Enum):
    WORKING = enum.auto()
    AWAY = enum.auto()  # The device is open, but its board does not take frames.
    ABSENT = enum.auto()  # The same, of a board that has never been there.
    FAILED = enum.auto()  # The device raised an error, and is retried now and then.
    HUNG = enum.auto()


class Link:
    def __init__(self, connect: Connect) -> None:
        self.health = Health.WORKING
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
        self._connect = connect
        self._wire: DirectWire
        self._latch_seconds = self._overdue_at = 0.0

    @property
    def milliamps(self) -> float:
        """The most that the strip may be drawing."""
        shown = self.brightest.milliamps if self.brightest else 0.0
        return max(shown, self.sending.milliamps) if self.sending else shown

    def forget(self) -> None:
        """The strip shows nothing of ours, as it has no power or has been let go."""
        self.sent = self.brightest = None

    def lose_power(self) -> None:
        """Forget the frames and the device's faults, as neither is known with no power."""
        self.forget()
        self.fault = self.trouble = None
        if self.job:
            self.job.withdrawn = True
        else:
            self.health = Health.WORKING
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
        self.sending = None if task is Task.PROBE else frame
        self._latch_seconds = hardware.latch_seconds
        self._start(Job(task, frame.payload), now + hardware.patience)

    def close(self, now: float) -> None:
        if hardware := self.opened_for:
            self.opened_for = None
            self._latch_seconds = 0.0
            self._start(Job(Task.CLOSE), now + hardware.patience)

    def collect(self, now: float) -> bool:
        """Take in what became of the job. Returns whether it has just ended, latch and all."""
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
        self._note_health(job, now)
        if self.sending and job.outcome is not Outcome.SKIPPED:
            self._note_frame(job, self.sending)
        if job.task is Task.LET_GO and self.opened_for and self.opened_for.chip.times_out:
            self.forget()
        self.job = self.sending = None
        return True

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

    @property
    def is_routine(self) -> bool:
        """Whether the job's end is unlikely to be news, so that nobody need wait for it."""
        went_badly = self.job is not None and self.job.outcome not in (None, Outcome.WRITTEN)
        return self.health is Health.WORKING and self.frames > 0 and not went_badly

    def _start(self, job: Job, overdue_at: float) -> None:
        self.job = job
        self._overdue_at = overdue_at
        self._wire.start(job)

    def _note_health(self, job: Job, now: float) -> None:
        if job.task is Task.CLOSE:
            self.health = Health.FAILED if self.fault else Health.WORKING
            return
        if job.fault:
            self.health = Health.FAILED
            self.retry_at = now + RETRY_SECONDS
        elif job.outcome is Outcome.WRITTEN:
            self.health = Health.WORKING
        else:
            self.health = Health.ABSENT if job.outcome is Outcome.UNHEARD else Health.AWAY
        if job.fault or (job.trouble and not self.trouble):
            self.errors += 1
        self.fault = job.fault
        self.trouble = job.trouble

    def _note_frame(self, job: Job, frame: Rendering) -> None:
        before = self.brightest if job.outcome is Outcome.UNSURE else None
        self.brightest = before if before and before.milliamps > frame.milliamps else frame
        if not job.fault:
            self.sent = frame
            self.frames += 1
