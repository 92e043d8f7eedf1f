"""A strip's link to its wire: the job that is under way, and what has really reached the strip.

One job is under way at a time. A frame that falls due meanwhile is not rendered until the wire is
free, so a newer one always replaces it.
"""

import enum
import math
from collections.abc import Callable

from ledbridge.outputs.base import Outcome
from ledbridge.pixels.canvas import Pixels
from ledbridge.strips.plan import Hardware, Plan
from ledbridge.strips.wire import Job, Task, Wire

RETRY_SECONDS = 0.5

Connect = Callable[[Hardware], Wire]


class Rendering:
    """One frame for one strip, after the colour stage."""

    __slots__ = ("_steps", "payload", "pixels", "plan")

    def __init__(self, plan: Plan, pixels: Pixels, steps: int | None = None) -> None:
        """`steps` is the sum of the frame's steps, if that is known already."""
        self.plan, self.pixels, self._steps = plan, pixels, steps
        self.payload = plan.hardware.encode(pixels)

    @property
    def milliamps(self) -> float:
        recipe = self.plan.recipe
        if self._steps is None:
            self._steps = int((self.pixels >> 8 - recipe.bits).sum())
        return self._steps * recipe.milliamps_per_step


class Health(enum.Enum):
    WORKING = enum.auto()  # The latest frame was written.
    AWAY = enum.auto()  # The device is open, but its board does not take frames.
    FAILED = enum.auto()  # The device raised an error, and is retried now and then.
    HUNG = enum.auto()  # A job is overdue.


class Link:
    def __init__(self, connect: Connect) -> None:
        self.health = Health.WORKING
        self.reached: Rendering | None = None  # With None, the strip shows nothing of ours.
        self.fault: str | None = None
        self.trouble: str | None = None
        self.frames = self.errors = 0
        self.retry_at = -math.inf
        self.job: Job | None = None
        self._connect = connect
        self._wire: tuple[Wire, Hardware] | None = None
        self._sending: tuple[Job, Rendering] | None = None
        self._sent: Rendering | None = None  # This frame left last, but may not have arrived.
        self._maybe_reached: Rendering | None = (
            None  # This is the brightest frame that may have arrived.
        )
        self._reached_at_opening: Rendering | None = None
        self._latch_seconds = self._overdue_at = 0.0

    # These members say what the strip shows.

    @property
    def milliamps(self) -> float:
        """The most that the strip may be drawing."""
        most = self.reached.milliamps if self.reached else 0.0
        if self._maybe_reached:
            most = max(most, self._maybe_reached.milliamps)
        if self._sending:
            most = max(most, self._sending[1].milliamps)
        return most

    @property
    def brightest(self) -> Rendering | None:
        """The brightest frame that the strip may be showing, once no job is under way."""
        if self._maybe_reached and (
            not self.reached or self._maybe_reached.milliamps > self.reached.milliamps
        ):
            return self._maybe_reached
        return self.reached

    @property
    def was_sent_light(self) -> bool:
        """Whether it needs a black to end with. A board may get frames that seem to be lost."""
        return bool(self._sent or self.brightest)

    def latest(self) -> tuple[Rendering | None, Rendering | None]:
        """The last frame that was sent, and the last that reached the strip. Any thread may ask."""
        sending = self._sending
        if sending and sending[0].outcome is Outcome.WRITTEN:
            return sending[1], sending[1]
        return self._sent, self.reached

    def forget(self) -> None:
        """The strip shows nothing of ours, as it has no power or has been let go."""
        self.reached = self._reached_at_opening = self._sent = self._maybe_reached = None

    def lose_power(self) -> None:
        """Forget the frames and the device's faults, as neither is known with no power."""
        self.forget()
        self.fault = self.trouble = None
        if self.job:
            self.job.withdrawn = True
        else:
            self.health, self.retry_at = Health.WORKING, -math.inf

    # These members start jobs and collect their outcomes.

    @property
    def is_open(self) -> bool:
        return self._wire is not None

    def suits(self, hardware: Hardware) -> bool:
        """Whether the wire can take a frame for this hardware without being closed first."""
        if self._wire is None or self._wire[1] is hardware:
            return True
        if hardware.chip.same_device(self._wire[1].chip):
            self._wire = self._wire[0], hardware
            return True
        return False

    def send(self, task: Task, frame: Rendering, now: float) -> None:
        hardware, job = frame.plan.hardware, Job(task, frame.payload)
        if self._wire is None:
            self._wire, self._reached_at_opening = (self._connect(hardware), hardware), self.reached
        if task is not Task.LOOK:
            self._sending = job, frame
        self._start(job, self._wire, now)

    def close(self, now: float) -> None:
        if wire := self._wire:
            self._wire = None
            self._start(Job(Task.CLOSE), wire, now)

    def _start(self, job: Job, wire: tuple[Wire, Hardware], now: float) -> None:
        hardware = wire[1]
        self.job, self._overdue_at = job, now + hardware.patience
        self._latch_seconds = 0.0 if job.task is Task.CLOSE else hardware.latch_seconds
        job.watched = self.health is not Health.WORKING or not self.frames
        wire[0].start(job)

    def collect(self, now: float) -> bool:
        """Take in what became of the job. True if one has just ended."""
        job = self.job
        if job is None:
            return False
        if (outcome := job.outcome) is None:
            if now >= self._overdue_at:
                self.health, job.watched = Health.HUNG, True
            return False
        if now < job.ended + self._latch_seconds:  # The strip still shows the frame before.
            job.watched = job.watched or outcome is not Outcome.WRITTEN
            return False
        if job.task is Task.CLOSE:
            self.health = Health.FAILED if self.fault else Health.WORKING
        else:
            self._note_health(job, now)
        if self._sending:
            self._note_frame(self._sending[1], outcome, job)
        self.job = self._sending = None
        return True

    def watch(self, now: float) -> float:
        """Have the job's end wake the renderer. Returns when to look at it in any case."""
        job = self.job
        if job is None:
            return math.inf
        job.watched = True  # This comes first, as the wire may end the job at any moment.
        if job.outcome is not None:
            return max(job.ended + self._latch_seconds, now)
        return math.inf if self.health is Health.HUNG else self._overdue_at

    def _note_health(self, job: Job, now: float) -> None:
        if job.fault:
            self.health, self.retry_at = Health.FAILED, now + RETRY_SECONDS
        elif job.outcome is Outcome.WRITTEN:
            self.health = Health.WORKING
        else:
            self.health = Health.AWAY
        if job.fault or (job.trouble and not self.trouble):
            self.errors += 1
        self.fault, self.trouble = job.fault, job.trouble

    def _note_frame(self, frame: Rendering, outcome: Outcome, job: Job) -> None:
        if outcome is Outcome.WRITTEN:
            self.reached, self._maybe_reached = frame, None
        elif outcome is Outcome.UNHEARD:
            self.reached, self._maybe_reached = self._reached_at_opening, frame
        elif outcome is Outcome.REFUSED or (
            outcome is Outcome.UNSURE
            and (not self._maybe_reached or frame.milliamps >= self._maybe_reached.milliamps)
        ):
            self._maybe_reached = frame
        if outcome is not Outcome.SKIPPED and not job.fault:
            self._sent = frame
            self.frames += 1
        if job.task is Task.LET_GO and frame.plan.hardware.chip.times_out:
            self.forget()
