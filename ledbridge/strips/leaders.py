"""Tells each fixed clock which sender to follow: the one that lights most of its strip.

This runs on the reactor, as measuring a sender would hold up the renderer. Each pulse begins a
round of the senders and then the outputs, which pauses whenever it has held the reactor for a
millisecond. A sender that keeps its rhythm is only checked against it, and an output is passed over
unless its plan or one of its senders has changed.
"""

import bisect
import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

from ledbridge.ground.clock import Alarm, Reactor, next_pulse
from ledbridge.inputs.base import Input, guarded
from ledbridge.pixels.canvas import Canvas
from ledbridge.strips import genlock
from ledbridge.strips.output import Output

RECENT_SECONDS = 1.0
MEMORY_SECONDS = 3.0

_HOLD_SECONDS = 0.001  # A round pauses after this long, and for as long.
_TRUSTED_SECONDS = 10.0  # Even a rhythm that is kept is measured again after this long.
_MISFIT_SECONDS = 2.0  # A sender keeps one rate for this long before a hint names it.
_ADVICE_SECONDS = 1.0  # An output whose leader does not fit is looked at this often.


class _Stream:
    """The frames of one input, and their rhythm."""

    def __init__(self, source: Input[Any]) -> None:
        self.source = source
        self.rhythm: genlock.Rhythm | None = None
        self.since = 0.0  # The sender has kept its rate since this time.
        self._cover: tuple[bool, bytes | None] = False, None  # It has a frame, with this mask.
        self._trusted_until = -math.inf
        self._checked_at = -math.inf
        self._checked_frames = 0  # The canvas had had this many frames at the latest check.
        self._check_at_frame = 0

    def recent_fps(self, now: float) -> float:
        since = now - RECENT_SECONDS
        return len([each for each in self.source.canvas.arrivals if each > since]) / RECENT_SECONDS

    def review(self, now: float) -> bool:
        """Returns whether its rhythm has changed, or the pixels that it drives."""
        rhythm = self.rhythm
        cover = self._cover
        if self.source.has_a_beat:
            self._review_rhythm(now)
        frame = self.source.canvas.frame
        mask = None if frame is None or frame.driven is None else frame.driven.tobytes()
        self._cover = frame is not None, mask
        return self.rhythm is not rhythm or self._cover != cover

    def _review_rhythm(self, now: float) -> None:
        canvas = self.source.canvas
        silent = not canvas.arrivals or now - canvas.arrivals[-1] > RECENT_SECONDS
        if silent or self._has_thinned_out(now):
            canvas.arrivals.clear()
            self.rhythm = None
            self._check_at_frame = 0
        elif canvas.frames >= self._check_at_frame or now > self._checked_at + MEMORY_SECONDS / 2:
            self._check(now)

    def _has_thinned_out(self, now: float) -> bool:
        """Whether only keep-alives are left, as from a desk whose look stands still."""
        arrivals = self.source.canvas.arrivals
        if not self.rhythm:
            return False
        fewest = min(int(RECENT_SECONDS / self.rhythm.beat.period / 4), genlock.FEWEST_FRAMES)
        return 0 < fewest <= len(arrivals) and arrivals[-fewest] < now - RECENT_SECONDS

    def _check(self, now: float) -> None:
        canvas = self.source.canvas
        times = list(canvas.arrivals)
        news = times[-max(canvas.frames - self._checked_frames, genlock.FEWEST_FRAMES) :]
        if not (self.rhythm and now < self._trusted_until and genlock.keeps(self.rhythm, news)):
            self._measure(now)
        self._checked_at = now
        self._checked_frames = canvas.frames
        self._check_at_frame = canvas.frames + len(self._remembered(now)) // 3

    def _remembered(self, now: float) -> list[float]:
        times = list(self.source.canvas.arrivals)
        return times[bisect.bisect(times, now - MEMORY_SECONDS) :]

    def _measure(self, now: float) -> None:
        arrivals = self.source.canvas.arrivals
        before = self.rhythm
        if before and genlock.jumped(before, list(arrivals)):
            while len(arrivals) > genlock.FEWEST_FRAMES:
                arrivals.popleft()
        times = self._remembered(now)
        self.rhythm = genlock.rhythm(times)
        # A rhythm that rests on few frames is bettered as more come.
        had_enough = len(times) == arrivals.maxlen or len(times) < len(arrivals)
        self._trusted_until = now + _TRUSTED_SECONDS if had_enough else now
        if not (before and self.rhythm and genlock.same_rate(before, self.rhythm)):
            self.since = now


class _Follower:
    """An output under one plan, and the beat that was chosen for it."""

    def __init__(self, output: Output) -> None:
        self.output = output
        self.plan = output.plan
        stack = self.plan.stack
        self.canvases = frozenset(stack.canvases)
        # Where black lets lower routes through, any frame may change who lights most.
        self.depends_on_levels = len(self.canvases) > 1 and any(
            sheet.layer.route.transparent_black for sheet in stack.sheets
        )
        self.beat: genlock.Beat | None = None
        self.choose_by = -math.inf  # Its beat is chosen again by then, even if nothing changes.


class Leaders:
    def __init__(
        self, reactor: Reactor, set_beat: Callable[[Output, genlock.Beat | None], None]
    ) -> None:
        self._reactor = reactor
        self._set_beat = set_beat
        self._followers: list[_Follower] = []
        self._streams: dict[Canvas, _Stream] = {}
        self._routed: set[Canvas] = set()
        self._round: Iterator[None] = iter(())
        self._alarm = Alarm(reactor, self._work)

    def watch(self, inputs: Collection[Input[Any]], outputs: Collection[Output]) -> None:
        """Take the inputs and outputs of a config. What is known of a sender is kept."""
        self._followers = [
            _Follower(each) for each in outputs if each.plan.hardware.timing.lockable
        ]
        self._streams = {
            each.canvas: self._streams.get(each.canvas) or _Stream(each) for each in inputs
        }
        self._find_routed()
        self._round = self._go_round()
        self._alarm.cancel()
        if self._followers:
            self._work()

    def _work(self) -> None:
        seconds = self._reactor.seconds
        began = seconds()
        try:
            for _ in self._round:
                if (now := seconds()) - began >= _HOLD_SECONDS:
                    self._alarm.ring_by(now + _HOLD_SECONDS)
                    return
            self._round = self._go_round()
        finally:
            # Even a round that has raised is followed by another.
            self._alarm.ring_by(next_pulse(began))

    def _go_round(self) -> Iterator[None]:
        """It yields wherever it may be paused."""
        yield from self._take_new_plans()
        changed: set[Canvas] = set()
        now = self._reactor.seconds()
        for canvas, stream in self._streams.items():
            if canvas in self._routed:
                if stream.review(now := self._reactor.seconds()):
                    changed.add(canvas)
                yield
        for follower in self._followers:
            if now >= follower.choose_by or not changed.isdisjoint(follower.canvases):
                self._choose_beat(follower, now)
                yield
            if follower.beat != follower.output.strip.clock.beat:
                self._set_beat(follower.output, follower.beat)
                yield

    def _take_new_plans(self) -> Iterator[None]:
        routes_changed = False
        for index, old in enumerate(self._followers):
            if old.plan is not old.output.plan:
                self._followers[index] = new = _Follower(old.output)
                routes_changed |= new.canvases != old.canvases
                yield
        if routes_changed:
            self._find_routed()

    def _find_routed(self) -> None:
        self._routed = {canvas for each in self._followers for canvas in each.canvases}

    def _choose_beat(self, follower: _Follower, now: float) -> None:
        output = follower.output
        plan = follower.plan
        follower.beat = None
        follower.choose_by = math.inf
        streams = {each: self._streams[each] for each in follower.canvases if each in self._streams}
        rhythms = {canvas: each.rhythm for canvas, each in streams.items() if each.rhythm}
        if not rhythms:
            return
        if follower.depends_on_levels:
            follower.choose_by = now
        showing = plan.stack.showing()
        leader = max(
            (each for each in showing if each in rhythms), key=showing.__getitem__, default=None
        )
        if leader is None:
            return
        follower.beat = genlock.fit(rhythms[leader], plan.hardware.timing.period)
        if follower.beat:
            output.notices.clear("fps")
            return
        follower.choose_by = min(follower.choose_by, now + _ADVICE_SECONDS)
        others = [streams[each] for each in showing.keys() - {leader} if each in streams]
        _advise(output, streams[leader], rhythms[leader], others, now)


def _advise(
    output: Output, leader: _Stream, rhythm: genlock.Rhythm, others: list[_Stream], now: float
) -> None:
    """Name a better fps, if the clock would lock at it, and no input would lose frames by it."""
    # With several senders on one input, the rate is the sum of theirs.
    senders = guarded(leader.source, lambda: len(leader.source.senders())) or 0
    if now - leader.since < _MISFIT_SECONDS or senders > 1:
        return
    present = output.chip.fps
    fps = genlock.better_fps(rhythm, present)
    if not fps or fps > output.plan.hardware.timing.highest_fps:
        return
    if any(fps < min(each.recent_fps(now), present) for each in others):
        return
    output.notices.hint(
        "fps",
        f'"{leader.source.name}" gets {rhythm.rate:.3g} frames a second, which does not fit fps '
        f"{present:g}, so they wait longer and unevenly. Set fps: {fps:g} on this output, and its "
        "clock will lock to them.",
    )
