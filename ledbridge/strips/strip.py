"""A strip: one physical target, which outlives reloads and renaming. Only the renderer changes it.

In each step a strip that is due has a turn: `begin_turn` composes it, `prepare_frame` does whatever
must come before a frame, `render` encodes one, and `end_turn` sends that and moves the clock on.

| From | To | When |
| --- | --- | --- |
| Any state | DRIVEN | An output of the config names it |
| DRIVEN | LEAVING | None does any longer, or the bridge stops |
| LEAVING | LEFT_LIT, or GONE if it is dark | Its last frame is out, and its device is closed |
| LEFT_LIT | LEAVING | Another strip takes over some of its pixels |
| LEFT_LIT | GONE | Its relay opens |
"""

import enum
import math
from collections.abc import Hashable
from dataclasses import replace

from ledbridge.pixels.composer import Composer, Snapshot
from ledbridge.pixels.fade import Fade, Scene
from ledbridge.pixels.stage import ColourStage
from ledbridge.strips.clock import start_clock
from ledbridge.strips.link import Connect, Health, Link, Rendering
from ledbridge.strips.plan import Hardware, Plan, SupplyPlan
from ledbridge.strips.wire import Task

_LOOK_SECONDS = 0.5  # A board that has been let go is looked at this often, for a bad name.


class Life(enum.Enum):
    DRIVEN = enum.auto()
    LEAVING = enum.auto()
    LEFT_LIT = enum.auto()
    GONE = enum.auto()


def identity(plan: Plan) -> Hashable:
    """A key that is equal for all plans of one strip. A virtual strip has only its name."""
    chip = plan.hardware.chip
    return plan.name if chip.virtual else chip.place()


class Strip:
    def __init__(self, plan: Plan, connect: Connect) -> None:
        self.plan, self.supply, self.life = plan, plan.supply, Life.GONE
        self.link = Link(connect)
        self.clock = start_clock(plan.hardware.timing, 0.0)
        self.colour = ColourStage(plan.recipe)
        self.powered = True  # The strip may be written to only while this is true.
        self.wants_light = False  # This is kept up to date only under a relay.
        self.streaming = False  # This is true if its latest turn offered it a frame.
        self.late_frames = 0
        self.waits_for: tuple[Strip, ...] = ()  # These strips must let go of its device first.
        self._composer = Composer(plan.stack, plan.recipe.channels)
        self._composed: object = None
        self._turn_at = -math.inf
        self._extra_turn_at = math.inf
        self._has_had_turn = False
        self._looked_at = -math.inf
        self._frame: Rendering | None = None
        self._given_up: Hardware | None = None
        self._outgoing: tuple[Task, Rendering] | None = None
        # A strip wakes up in any state, but a board keeps its own look until it is driven.
        self._owes_black = not plan.hardware.chip.repeat_seconds

    # These methods take changes from outside.

    def adopt(self, plan: Plan, now: float, transition: float | None = None) -> None:
        """Take a new plan. With no `transition`, a fade that is under way goes on."""
        before, recipe, returning = self.plan, plan.recipe, self.life is not Life.DRIVEN
        if transition and not plan.interlude:
            self._begin_fade(plan, now, transition)
        else:
            if returning or (recipe.size, recipe.channels) != self.colour.result.shape:
                self.colour = ColourStage(recipe, fades_in=not self.link.milliamps)
                self._composed = None
            elif transition is not None and self.colour.fade:
                self.colour.set_fade(None, recipe)
            elif recipe != before.recipe:
                self.colour.follow(recipe)
            if plan.stack != before.stack or recipe.channels != before.recipe.channels:
                self._composer, self._turn_at = Composer(plan.stack, recipe.channels), math.inf
        self.colour.fade_is_hidden = plan.interlude
        if returning or plan.hardware.timing != before.hardware.timing:
            self.clock = start_clock(plan.hardware.timing, now)
        if self.life is Life.LEAVING:
            self._owes_black = False
        if _line(plan.supply) != _line(self.supply):
            self._extra_turn_at = now  # Its new relay has to know at once what it wants.
        if plan.hardware is not before.hardware:
            self.link.retry_at, self._given_up = -math.inf, None
        self.plan, self.supply, self.life, self._frame = plan, plan.supply, Life.DRIVEN, None
        self.clock.hurry()

    def depart(self, supply: SupplyPlan | None, dark: bool) -> None:
        """Begin to leave, as no output names the strip. With `dark`, its last frame is black."""
        self.supply, self.wants_light, self.streaming = supply, False, False
        if self.life is Life.DRIVEN:
            self.life, self._owes_black = Life.LEAVING, dark
        elif dark and self.life is not Life.GONE:
            self.life, self._owes_black = Life.LEAVING, True

    def give_power(self, powered: bool, now: float) -> None:
        if powered and not self.powered and self.wants_light:
            self._extra_turn_at = now
        self.powered = powered

    def lose_power(self, now: float) -> None:
        """Its relay is open. The device is closed, to be set up afresh when the power is back."""
        self.powered = self.streaming = False
        self.link.lose_power()
        if not self.link.job:
            self.link.close(now)
        if self.life is Life.LEFT_LIT:
            self.life = Life.GONE

    # These methods make up a turn.

    def is_due(self, frames: Snapshot, now: float) -> bool:
        link, clock = self.link, self.clock
        if link.job:
            self._collect(now)
        if self.life is not Life.DRIVEN:
            return False
        if clock.awaits_news and self._composer.has_news(frames):
            clock.hurry()
        if now < clock.due and now < self._extra_turn_at:
            return False
        # A strip that hangs still has turns, as its relay needs to know what it wants.
        return link.job is None or link.health is Health.HUNG

    def begin_turn(self, frames: Snapshot, now: float) -> None:
        composer, fade = self._composer, self.colour.fade
        if fade and now >= fade.ends:
            self.colour.set_fade(None, self.plan.recipe)
        elif fade:
            fade.compose(frames, now)
        if (pixels := composer.compose(frames)) is not self._composed:
            # Smoothing starts when the frame came, which keeps the rate out of its timing.
            began = composer.changed_at if self._turn_at <= composer.changed_at <= now else now
            self.colour.feed(pixels, composer.from_rgb, max(began, now - self.clock.period))
            self._composed = pixels
        self._turn_at, self._extra_turn_at = now, math.inf

    def prepare_frame(self, now: float) -> bool:
        """Do what must come before a frame, such as a black or a close. True if one is due."""
        link, plan = self.link, self.plan
        self.streaming = False
        if not self.powered:
            self._owes_black = False
        elif link.job or self.blocked:
            pass
        elif now < link.retry_at:
            self._extra_turn_at = link.retry_at
        elif not link.suits((carrier := self._carrier()).hardware):
            self._extra_turn_at = now
            link.close(now)
        elif carrier is not plan and not _pixels_kept(plan, carrier):
            # The old chip gets one try at black. If that fails, its frame still counts.
            self._extra_turn_at, self._given_up = now, carrier.hardware
            self._outgoing = Task.LET_GO, _black(carrier)
        elif self._owes_black:
            self._owes_black, self._outgoing = False, (Task.WRITE, _black(plan))
        elif plan.releases and not (self._composer.driving or self.colour.changing):
            self._let_go(now)
        else:
            self.streaming = True
        return self.streaming

    def render(self, now: float) -> None:
        colour, frame, reached = self.colour, self._frame, self.link.reached
        if (carrier := self._carrier()) is not self.plan:
            pixels = carrier.hardware.chip.black()
            pixels[: len(colour.result)] = colour.result
            frame = Rendering(replace(carrier, recipe=self.plan.recipe), pixels)
        elif frame is None or frame.pixels is not colour.result:
            frame = self._frame = Rendering(self.plan, colour.result, colour.steps.count)
        if (
            self.clock.repeats(now)
            or colour.moving
            or self.link.health is not Health.WORKING
            or reached is None
            or frame.payload != reached.payload
        ):
            self._outgoing = Task.WRITE, frame

    def end_turn(self, now: float) -> None:
        outgoing, self._outgoing = self._outgoing, None
        sent = outgoing is not None and outgoing[0] is not Task.LOOK
        moving = self.colour.moving if self.streaming else sent or self.colour.changing
        self.late_frames += self.clock.advance(now, sent, moving)
        if outgoing:
            self.link.send(*outgoing, now)
            self._collect(now)
        self._has_had_turn = True

    def leave(self, now: float) -> None:
        """Take the next step of LEAVING. A device that has failed gets one more try."""
        link = self.link
        while self.life is Life.LEAVING and not link.job:
            plan = self._carrier()
            released = plan.hardware.chip.releases and not link.was_sent_light
            if self._owes_black and self.powered and not released and link.suits(plan.hardware):
                self._owes_black = False
                link.send(Task.LET_GO, _black(plan), now)
            elif link.is_open:
                link.close(now)
            elif link.milliamps and not plan.hardware.chip.virtual:
                self.life, self._owes_black = Life.LEFT_LIT, False
            else:
                self.life, self._owes_black = Life.GONE, False
                link.forget()
            link.collect(now)

    def deadline(self, now: float) -> float:
        link = self.link
        if self.life is not Life.DRIVEN:
            return link.watch(now)
        if self.waits_for and not self.blocked:
            self._extra_turn_at = now
        turn = min(self.clock.due, self._extra_turn_at)
        if link.job is None:
            return turn
        if turn <= now and link.health is not Health.HUNG:
            return link.watch(now)
        return min(turn, link.watch(now)) if link.job.watched else turn

    @property
    def tried(self) -> bool:
        """Whether its first frame is out, has failed, or is not wanted yet."""
        return self._has_had_turn and bool(self.link.frames or not self.link.job)

    @property
    def blocked(self) -> bool:
        if self.waits_for:
            self.waits_for = tuple(each for each in self.waits_for if each.life is Life.LEAVING)
        return bool(self.waits_for)

    def _begin_fade(self, plan: Plan, now: float, seconds: float) -> None:
        colour, before = self.colour, self.plan
        present = Scene(before.stack, self._composer, colour.light, before.recipe.brightness)
        interrupted = None if before.interlude else colour.fade
        fade = Fade(present, interrupted, plan.stack, plan.recipe, now, seconds)
        fade.keeps_a_step = before.recipe.keeps_a_step or bool(
            interrupted and interrupted.keeps_a_step
        )
        if fade.arriving is not present:
            # Its newest plan may have had no turn yet.
            present.light.feed(
                present.composer.compose(Snapshot(now)), present.composer.from_rgb, now
            )
        self._composer, self._composed, self._turn_at = fade.arriving.composer, None, math.inf
        colour.set_fade(fade, plan.recipe)

    def _collect(self, now: float) -> None:
        link = self.link
        worked = link.health is Health.WORKING
        if not link.collect(now) or (worked and link.health is Health.WORKING):
            return
        if link.health is Health.FAILED:
            self._extra_turn_at = min(self._extra_turn_at, link.retry_at)
        elif not link.trouble:  # It is back, or soon will be, and may have missed a frame.
            self.clock.hurry()

    def _let_go(self, now: float) -> None:
        if self.link.was_sent_light:
            self._outgoing = Task.LET_GO, _black(self._carrier())
        elif now >= self._looked_at + _LOOK_SECONDS:
            self._looked_at, self._outgoing = now, (Task.LOOK, _black(self.plan))

    def _carrier(self) -> Plan:
        """The plan by which frames are sent.

        That is an older one for as long as it has lit pixels which the present one does not reach.
        """
        frame, plan = self.link.brightest, self.plan
        if frame is None or frame.plan.hardware in (plan.hardware, self._given_up):
            return plan
        return frame.plan if frame.pixels[_pixels_kept(plan, frame.plan) :].any() else plan


def _pixels_kept(new: Plan, old: Plan) -> int:
    return new.hardware.chip.pixels_kept_of(old.hardware.chip)


def _black(plan: Plan) -> Rendering:
    return Rendering(plan, plan.hardware.chip.black(), 0)


def _line(supply: SupplyPlan | None) -> object:
    return supply.line if supply else None
