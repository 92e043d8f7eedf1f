"""Tells each fixed clock which sender to follow: the one that lights most of its strip.

This runs on the reactor, as measuring a sender would hold up the renderer.
"""

from collections.abc import Callable, Collection
from typing import Any

from ledbridge.ground.clock import Alarm, Reactor, next_pulse
from ledbridge.inputs.base import Input
from ledbridge.pixels.canvas import Canvas
from ledbridge.strips import genlock
from ledbridge.strips.output import Output

RECENT_SECONDS = 1.0
MEMORY_SECONDS = 3.0

_MEASURED_AT_ONCE = 4  # Each measurement holds the reactor for up to half a millisecond.
_MISFIT_SECONDS = 2.0  # A sender keeps one rate for this long before a hint names it.


class _Stream:
    """The frames of one input, and their rhythm."""

    def __init__(self, source: Input[Any]) -> None:
        self.source = source
        self.rhythm: genlock.Rhythm | None = None
        self.since = 0.0  # The sender has kept its rate since this time.
        self.measured_at = 0.0
        self._measure_at_frame = 0  # The stream is measured again at this count of frames.

    def recent_fps(self, now: float) -> float:
        since = now - RECENT_SECONDS
        return len([each for each in self.source.canvas.arrivals if each > since]) / RECENT_SECONDS

    def needs_measuring(self, now: float) -> bool:
        canvas = self.source.canvas
        if self.source.last_heard is None:  # A pattern has no sender.
            return False
        silent = not canvas.arrivals or now - canvas.arrivals[-1] > RECENT_SECONDS
        if silent or self._has_thinned_out(now):
            canvas.arrivals.clear()
            self.rhythm, self._measure_at_frame = None, 0
            return False
        return (
            canvas.frames >= self._measure_at_frame or now > self.measured_at + MEMORY_SECONDS / 2
        )

    def _has_thinned_out(self, now: float) -> bool:
        """Whether only keep-alives are left, as from a desk whose look stands still."""
        arrivals = self.source.canvas.arrivals
        if not self.rhythm:
            return False
        fewest = min(int(RECENT_SECONDS / self.rhythm.beat.period / 4), genlock.FEWEST_FRAMES)
        return 0 < fewest <= len(arrivals) and arrivals[-fewest] < now - RECENT_SECONDS

    def measure(self, now: float) -> None:
        canvas = self.source.canvas
        if self.rhythm and genlock.jumped(self.rhythm, list(canvas.arrivals)):
            while len(canvas.arrivals) > genlock.FEWEST_FRAMES:
                canvas.arrivals.popleft()
        times = [each for each in canvas.arrivals if now - each < MEMORY_SECONDS]
        before, self.rhythm = self.rhythm, genlock.rhythm(times)
        self.measured_at, self._measure_at_frame = now, canvas.frames + len(times) // 3
        if not (before and self.rhythm and genlock.same_rate(before, self.rhythm)):
            self.since = now


class Leaders:
    def __init__(
        self, reactor: Reactor, follow: Callable[[Output, genlock.Beat | None], None]
    ) -> None:
        self._reactor, self._follow = reactor, follow
        self._outputs: list[Output] = []
        self._streams: dict[Canvas, _Stream] = {}
        self._alarm = Alarm(reactor, self._pulse)

    def watch(self, inputs: Collection[Input[Any]], outputs: Collection[Output]) -> None:
        """Take the inputs and outputs of a config. What is known of a sender is kept."""
        self._outputs = [each for each in outputs if each.plan.hardware.timing.lockable]
        self._streams = {
            each.canvas: self._streams.get(each.canvas) or _Stream(each) for each in inputs
        }
        self._alarm.cancel()
        if self._outputs:
            self._pulse()

    def _pulse(self) -> None:
        now = self._reactor.seconds()
        self._alarm.ring_by(next_pulse(now))
        routed = {canvas for each in self._outputs for canvas in each.plan.stack.canvases}
        streams = [each for canvas, each in self._streams.items() if canvas in routed]
        due = [each for each in streams if each.needs_measuring(now)]
        for stream in sorted(due, key=lambda each: each.measured_at)[:_MEASURED_AT_ONCE]:
            stream.measure(now)
        steady = {each.source.canvas for each in streams if each.rhythm}
        for output in self._outputs:
            beat = None
            if not steady.isdisjoint(output.plan.stack.canvases):
                beat = self._beat_for(output, steady, now)
            if beat != output.strip.clock.beat:
                self._follow(output, beat)

    def _beat_for(self, output: Output, steady: set[Canvas], now: float) -> genlock.Beat | None:
        showing = output.plan.stack.showing()
        leader = max(
            (each for each in showing if each in steady), key=showing.__getitem__, default=None
        )
        if leader is None or (rhythm := self._streams[leader].rhythm) is None:
            return None
        if beat := genlock.fit(rhythm, output.plan.hardware.timing.period):
            output.notices.clear("fps")
            return beat
        others = [
            self._streams[each] for each in showing.keys() - {leader} if each in self._streams
        ]
        _advise(output, self._streams[leader], rhythm, others, now)
        return None


def _advise(
    output: Output, leader: _Stream, rhythm: genlock.Rhythm, others: list[_Stream], now: float
) -> None:
    """Name a better fps, if the clock would lock at it, and no input would lose frames by it."""
    # With several senders on one input, the rate is the sum of theirs.
    if now - leader.since < _MISFIT_SECONDS or len(leader.source.senders()) > 1:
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
