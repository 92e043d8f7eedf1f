"""Tells each fixed clock which sender to follow: the one that lights most of its strip."""

from collections.abc import Collection
from typing import Any

from ledbridge.inputs.base import Input
from ledbridge.outputs import lock
from ledbridge.outputs.writer import Output
from ledbridge.pixels.canvas import Canvas

SILENT_SECONDS = 1.0
MEMORY_SECONDS = 3.0
_MEASURED_AT_ONCE = 4  # each holds the reactor for up to half a millisecond
_MISFIT_SECONDS = 2.0  # for which a sender keeps one rate before a hint names it


class _Sender:
    def __init__(self, source: Input[Any]) -> None:
        self.source = source
        self.rhythm: lock.Rhythm | None = None
        self.since = 0.0  # it has kept its rate from then on
        self.measured_at = 0.0
        self._due = 0  # the count of frames at which to measure again

    def needs_measuring(self, now: float) -> bool:
        canvas = self.source.canvas
        silent = not canvas.arrivals or now - canvas.arrivals[-1] > SILENT_SECONDS
        if silent or self.source.last_heard is None:  # a pattern has no sender
            canvas.arrivals.clear()
            self.rhythm, self._due = None, 0
            return False
        return canvas.frames >= self._due

    def measure(self, now: float) -> None:
        canvas = self.source.canvas
        if self.rhythm and lock.jumped(self.rhythm, list(canvas.arrivals)):
            while len(canvas.arrivals) > lock.FEWEST_FRAMES:
                canvas.arrivals.popleft()
        times = [each for each in canvas.arrivals if now - each < MEMORY_SECONDS]
        before, self.rhythm = self.rhythm, lock.rhythm(times)
        self.measured_at, self._due = now, canvas.frames + len(times) // 3
        if not (before and self.rhythm and lock.same_rate(before, self.rhythm)):
            self.since = now


class Locks:
    def __init__(self, inputs: Collection[Input[Any]], outputs: Collection[Output]) -> None:
        self._outputs = [each for each in outputs if each.clock.lockable]
        self._senders = {each.canvas: _Sender(each) for each in inputs if self._outputs}

    def tick(self, now: float) -> None:
        due = [each for each in self._senders.values() if each.needs_measuring(now)]
        for sender in sorted(due, key=lambda each: each.measured_at)[:_MEASURED_AT_ONCE]:
            sender.measure(now)
        steady = {canvas: each for canvas, each in self._senders.items() if each.rhythm}
        for output in self._outputs:
            _follow(output, steady, now)


def _follow(output: Output, steady: dict[Canvas, _Sender], now: float) -> None:
    leader = output.composer.leader(steady)
    sender, clock, chip = steady[leader] if leader else None, output.clock, output.chip
    rhythm = sender.rhythm if sender else None
    clock.grid = lock.fit(rhythm, clock.period) if rhythm else None
    if clock.grid:
        output.notices.clear("fps")
    elif (
        sender
        and rhythm
        and now - sender.since >= _MISFIT_SECONDS
        and (fps := lock.better_fps(rhythm, chip.fps))
        and fps <= clock.highest_fps
        and len(sender.source.senders()) <= 1  # or the rate is the sum of theirs
    ):
        output.notices.hint(
            "fps",
            f'"{sender.source.name}" gets {1 / rhythm.grid.period:.3g} frames a second, which does '
            f"not fit fps {chip.fps:g}, so they wait longer and unevenly. Set fps: {fps:g} on this "
            "output, and its clock will lock to them.",
        )
