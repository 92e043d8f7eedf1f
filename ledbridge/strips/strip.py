"""A strip: one physical target, which outlives reloads and renaming. Only the renderer changes it.

A strip that is due has a turn. `begin_turn` works out its light and picks its chore, a supply may
then limit it, `render` encodes a frame, and `end_turn` sends that and moves the clock on.

| From | To | When |
| --- | --- | --- |
| Any state | DRIVEN | An output of the config names it, with a new plan |
| DRIVEN | BROKEN | Its turn has raised an exception |
| BROKEN | DRIVEN | Half a second has passed |
| DRIVEN, BROKEN | LEAVING | No output names it any longer, or the bridge stops |
| LEAVING | LEFT_LIT, or GONE if it is dark | Its last frame is out, and its device is closed |
| LEFT_LIT | LEAVING | Another strip takes over some of its pixels |
| LEFT_LIT | GONE | Its relay opens |
"""

import enum
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Final

from ledbridge.pixels.composer import Snapshot
from ledbridge.pixels.pipeline import Pipeline
from ledbridge.strips.clock import start_clock
from ledbridge.strips.link import RETRY_SECONDS, WORKING, Health, Link, Rendering
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan
from ledbridge.strips.wire import WRITE, DirectWire, Task

_PROBE_SECONDS = 0.5  # A board that has been let go is probed this often, for a bad name.

Connect = Callable[["Strip", Hardware], DirectWire]


class Life(enum.Enum):
    DRIVEN = enum.auto()
    BROKEN = enum.auto()
    LEAVING = enum.auto()
    LEFT_LIT = enum.auto()
    GONE = enum.auto()


class Chore(enum.Enum):
    """What a turn does. The first three stand in the way, so another turn follows when it can."""

    WAIT = enum.auto()  # It has no power, or its device is not free or has just failed.
    CLOSE = enum.auto()  # Its device was opened for other settings.
    DARKEN_OLD_CHIP = enum.auto()
    START_BLACK = enum.auto()
    REST = enum.auto()  # Nothing drives its board, which is let go.
    STREAM = enum.auto()


DRIVEN: Final = Life.DRIVEN
STREAM: Final = Chore.STREAM
_IN_THE_WAY = Chore.WAIT, Chore.CLOSE, Chore.DARKEN_OLD_CHIP


class Strip:
    def __init__(self, plan: Plan, connect: Connect) -> None:
        self.plan = plan
        self.supply = plan.supply  # It stays wired to one after it has left the config.
        self.life = Life.GONE
        self.link = Link(lambda hardware: connect(self, hardware))
        self.clock = start_clock(plan.hardware.timing, 0.0)
        self.pipeline = Pipeline(plan.stack, plan.recipe, math.inf)
        self.chore: Chore | None = None  # This is its latest turn's.
        self.powered = True  # The strip may be written to only while this is true.
        self.wants_light = False  # This is kept up to date only under a relay.
        self.waits_for: tuple[Strip, ...] = ()  # These strips must let go of its device first.
        self.late_frames = 0
        self.bug: str | None = None  # This is what broke it, until it has had a whole turn again.
        # A strip wakes up in any state, but a board keeps its own look until it is driven.
        self._owes_black = not plan.hardware.chip.is_board
        self._given_up: Hardware | None = None  # This old chip has had its one try at black.
        self._old_plan: Plan | None = None  # This turn's frame goes by it, to clear old pixels.
        self._frame: Rendering | None = None
        self._has_ended_a_turn = False
        self._next_try_at = -math.inf  # It is then mended, or its resting board is probed.

    @property
    def streaming(self) -> bool:
        """Whether its latest turn offered it a frame."""
        return self.chore is STREAM and self.life is DRIVEN and self.powered

    @property
    def tried(self) -> bool:
        """Whether its first frame is out, has failed, or is not wanted yet."""
        had_turn = self._has_ended_a_turn or self.bug is not None
        return had_turn and (self.link.frames > 0 or not self.link.job)

    # These methods take changes from outside.

    def adopt(self, plan: Plan, now: float) -> None:
        before = self.plan
        returning = self.life is not DRIVEN
        if self.life is Life.LEAVING:
            self._owes_black = False
        if not returning and not (self.supply and self.supply.relay):
            self.wants_light = self.pipeline.colour.wants_light  # A new relay needs this at once.
        self.plan = plan
        self.supply = plan.supply
        self.life = DRIVEN
        self._frame = None
        if plan.hardware is not before.hardware:
            self.link.retry_at = -math.inf
            self._given_up = None
        if returning or plan.hardware.timing != before.hardware.timing:
            self.clock = start_clock(plan.hardware.timing, now)
        self.clock.hurry()
        is_dark = not self.link.milliamps
        if returning:
            self.pipeline = Pipeline(plan.stack, plan.recipe, now, fades_in=is_dark)
        else:
            self.pipeline.change(plan.stack, plan.recipe, now, fades_in=is_dark)

    def depart(self, supply: SupplyPlan | None, dark: bool) -> None:
        """Begin to leave, as no output names the strip. With `dark`, its last frame is black."""
        self.supply = supply
        self.wants_light = False
        if self.life in (DRIVEN, Life.BROKEN) or (dark and self.life is not Life.GONE):
            self.life = Life.LEAVING
            self._owes_black = dark

    def lose_power(self, now: float) -> None:
        """Its relay is open. The device is closed, to be set up afresh when the power is back."""
        self.powered = self._owes_black = False
        self.link.lose_power()
        if not self.link.job:
            self.link.close(now)
        if self.life is Life.LEFT_LIT:
            self.life = Life.GONE

    def fail(self, error: Exception, now: float) -> None:
        """Its own work has raised. It keeps what it shows, and one that was leaving gives up."""
        self.bug = repr(error)
        self.link.errors += 1
        if self.life is Life.LEAVING:
            self.life = Life.LEFT_LIT
            if not self.link.job:
                self.link.close(now)
        elif self.life is DRIVEN:
            self.life = Life.BROKEN
            self._next_try_at = now + RETRY_SECONDS

    # These methods make up a visit.

    def collect(self, now: float) -> None:
        if self.link.collect(now):
            self.clock.hurry()

    def begin_turn(self, frames: Snapshot, now: float) -> bool:
        """Returns whether it is due, and so has a turn."""
        link = self.link
        if link.job:
            self.collect(now)
        if self.life is not DRIVEN and not self._carry_on(now):
            return False
        clock = self.clock
        if clock.awaits_news and self.pipeline.composer.has_news(frames):
            clock.hurry()
        if now < clock.due and now < self._free_at():
            return False
        # A strip that hangs still has turns, as its relay needs to know what it wants.
        if link.job and link.health is not Health.HUNG:
            return False
        self.pipeline.shine(frames, now, clock.period)
        if self.supply and self.supply.relay:
            self.wants_light = self.pipeline.colour.wants_light
        self.chore = self._next_chore(now)
        return True

    def render(self) -> None:
        """Encode the frame of a turn that streams."""
        colour = self.pipeline.colour
        levels = colour.finish()
        if self._old_plan:
            padded = levels.ljust(self._old_plan.hardware.length, b"\0")
            self._frame = Rendering(replace(self._old_plan, recipe=self.plan.recipe), padded)
        elif self._frame is None or self._frame.levels is not levels:
            self._frame = Rendering(self.plan, levels, colour.step_count)

    def end_turn(self, now: float) -> None:
        link = self.link
        if self._frame and self.chore is STREAM:
            moving = self.pipeline.colour.moving
            sent = moving or self.clock.repeats(now) or self._lacks(self._frame)
            if sent:
                link.send(WRITE, self._frame, now)
        else:
            sent = self._do_chore(now)
            moving = sent or self.pipeline.colour.gliding or self.pipeline.colour.fading
        self.late_frames += self.clock.advance(now, sent, moving)
        self._has_ended_a_turn = True
        self.bug = None
        if link.job and link.job.outcome:
            self.collect(now)

    def deadline(self, now: float) -> float:
        """When to visit it next, unless it is stirred before."""
        link = self.link
        due = self.clock.due
        if self.life is not DRIVEN:
            return min(link.watch(now), self._next_try_at if self.life is Life.BROKEN else math.inf)
        streams = self.chore is STREAM and link.health is WORKING
        if link.job is None:
            return due if streams else min(due, self._free_at())
        if due <= now and link.health is not Health.HUNG:
            return link.watch(now)
        if (streams or self.chore not in _IN_THE_WAY) and link.is_routine(link.job):
            return due
        return min(due, link.watch(now))

    def _free_at(self) -> float:
        """When it can make up for a turn that was held up or whose frame failed, if one was."""
        link = self.link
        if self.chore not in _IN_THE_WAY and link.health is not Health.FAILED:
            return math.inf
        return link.retry_at if self._may_write() else math.inf

    def _may_write(self) -> bool:
        if self.waits_for:
            self.waits_for = tuple(each for each in self.waits_for if each.life is Life.LEAVING)
        return self.powered and not self.link.job and not self.waits_for

    def _next_chore(self, now: float) -> Chore:
        if not self._may_write() or now < self.link.retry_at:
            return Chore.WAIT
        link = self.link
        plan = self.plan
        self._old_plan = None
        if link.brightest is None or link.brightest.plan is not plan:
            carrier = self._carrier()
            if not link.can_carry(carrier.hardware):
                return Chore.CLOSE
            if carrier is not plan:
                self._old_plan = carrier
                if not _pixels_kept(plan, carrier):
                    return Chore.DARKEN_OLD_CHIP
        if self._owes_black:
            return Chore.START_BLACK
        pipeline = self.pipeline
        if not plan.releases or pipeline.composer.driving or pipeline.colour.gliding:
            return STREAM
        # A board that was let go would go back to its own look, so one that is off is sent black.
        return Chore.REST if pipeline.is_on else STREAM

    def _do_chore(self, now: float) -> bool:
        """Do any chore but streaming. Returns whether it sent a frame, which is a black one."""
        link = self.link
        chore = self.chore
        if chore is Chore.CLOSE:
            link.close(now)
        elif chore is Chore.DARKEN_OLD_CHIP:
            old = self._carrier()
            self._given_up = old.hardware  # If the black fails, the old frame still counts.
            link.send(Task.LET_GO, Rendering.black(old), now)
        elif chore is Chore.START_BLACK:
            self._owes_black = False
            link.send(WRITE, Rendering.black(self.plan), now)
        elif chore is Chore.REST and link.brightest:
            link.send(Task.LET_GO, Rendering.black(self._carrier()), now)
        elif chore is Chore.REST and (link.fault or now >= self._next_try_at):
            self._next_try_at = now + _PROBE_SECONDS
            link.send(Task.PROBE, Rendering.black(self.plan), now)
        return chore is not Chore.WAIT and link.sending is not None

    def _lacks(self, frame: Rendering) -> bool:
        """Whether the strip may be showing anything else."""
        link = self.link
        return link.health is not WORKING or not link.sent or (frame.payload != link.sent.payload)

    def _carry_on(self, now: float) -> bool:
        """Take the next step of a life that is not DRIVEN. Returns whether it now is."""
        if self.life is Life.BROKEN and now >= self._next_try_at:
            self.adopt(self.plan, now)
            return True
        while self.life is Life.LEAVING and not self.link.job:
            self._leave(now)
            self.link.collect(now)
        return False

    def _leave(self, now: float) -> None:
        """Send its black, close its device, or else be gone. A failed device gets one more try."""
        link = self.link
        plan = self._carrier()
        chip = plan.hardware.chip
        released = chip.releases and not link.brightest
        if self._owes_black and self.powered and not released and link.can_carry(plan.hardware):
            self._owes_black = False
            link.send(Task.LET_GO, Rendering.black(plan), now)
        elif link.opened_for:
            link.close(now)
        else:
            self._owes_black = False
            self.life = Life.LEFT_LIT if link.milliamps and not chip.virtual else Life.GONE
            if self.life is Life.GONE:
                link.forget()

    def _carrier(self) -> Plan:
        """The plan by which frames are sent.

        That is an older one for as long as it has lit pixels which the present one does not reach.
        """
        frame = self.link.brightest
        plan = self.plan
        if frame is None or frame.plan is plan:
            return plan
        if frame.plan.hardware in (plan.hardware, self._given_up):
            return plan
        kept = _pixels_kept(plan, frame.plan) * frame.plan.recipe.channels
        return frame.plan if frame.levels[kept:].strip(b"\0") else plan


def _pixels_kept(new: Plan, old: Plan) -> int:
    return new.hardware.chip.pixels_kept_of(old.hardware.chip)
