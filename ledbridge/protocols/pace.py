"""What the timing of one sender's packets says about its frames.

The stream is cut into rounds, each of which ends where a part comes again. Wherever a round starts,
it holds every gap of a steady sender once, so nothing here depends on having found the frames
first. Each conclusion rests on several rounds: one hold-up changes none of them.
"""

import bisect
import operator
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, Protocol, TypeVar

GAP_SECONDS = 0.005  # of silence, which ends a frame unless more is known of its sender

_ROUNDS = 8
_SAMPLED = 4  # of a sender that has long been steady, only one round in so many is studied
_BROKEN = -3  # a complete round earns 1, so a few incomplete ones outweigh many
_BURST_SECONDS = 0.001  # packets that are closer were sent in one go
_BACKLOG_SECONDS = 0.002  # a quicker round had queued somewhere, and shows no timing
_SLOWEST_SECONDS = 0.015  # packets that are usually further apart are frames of their own
_LONGEST_FRAME_SECONDS = 1.0
_IDLE_SECONDS = 0.25  # after a longer rest, a packet is a keep-alive and no stream
_PATIENCE_SECONDS = 0.03, 0.25


class _Ordered(Protocol):
    def __lt__(self, other: Any, /) -> bool: ...


Part = TypeVar("Part", bound=_Ordered)


def _median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[len(ordered) // 2] if ordered else 0.0


def _natural_start(order: list[Part]) -> Part | None:
    """Where a round starts, if it runs up or down the canvas."""
    falls = list(map(operator.lt, order, order[-1:] + order))
    odd_ones = [odd for odd in (True, False) if falls.count(odd) == 1]
    return order[falls.index(odd_ones[0])] if odd_ones else None


class Pace(Generic[Part]):
    def __init__(self) -> None:
        self.round: dict[Part, float] = {}  # when each part came
        self.steady = False  # whether its frames are usually complete
        self.wait = GAP_SECONDS  # the silence after which a frame is shown as it is
        self.opener: Part | None = None  # the part that its frames start with
        self.rest = 0.0  # the silence before the opener
        self.period = 0.0
        self.length = 0.0  # the least time that a frame takes to arrive
        self._score = self._rounds = 0
        self._before: dict[Part, float] = {}
        self._votes: deque[Part | None] = deque(maxlen=_ROUNDS)
        self._figures: deque[tuple[float, float, float, float]] = deque(maxlen=_ROUNDS)

    def learn(self, repeated: Part, now: float, parts: int) -> None:
        """End the round. `parts` is how many a complete one has."""
        self._rounds += 1
        if self._score == _ROUNDS and len(self.round) == parts and self._rounds % _SAMPLED:
            self.round = {}
            return
        order, times = list(self.round), [*self.round.values(), now]
        gaps = list(map(operator.sub, times[1:], times))
        *inner, longest = sorted(gaps)
        period, pause = now - times[0], inner[-1] if inner else 0.0
        spacing = _median(filter(_BURST_SECONDS.__lt__, inner)) if pause > _BURST_SECONDS else 0.0
        unhurried = spacing > _SLOWEST_SECONDS or period - longest > _LONGEST_FRAME_SECONDS
        pauses = len(inner) - bisect.bisect(inner, _SLOWEST_SECONDS)
        shared = len(self.round.keys() & self._before.keys())
        alike = not self._before or 4 * shared >= 3 * max(len(order), len(self._before))
        rests = longest > 2 * pause + _BURST_SECONDS
        timed = period > _BACKLOG_SECONDS or not self._figures
        if not alike:
            self._vote(None)
        elif rests:
            self._vote([*order, repeated][gaps.index(longest) + 1])
        elif timed or self.opener is None:
            self._vote(_natural_start(order) if len(order) > 1 else None)
        broken = len(order) < parts or longest > _IDLE_SECONDS
        rest = longest if rests or longest > _SLOWEST_SECONDS else 0.0
        if timed:
            paced = alike and not unhurried
            self._figures.append((period, rest, spacing * paced, period - longest))
        self._before, self.round = self.round, {}
        self._conclude(_BROKEN if broken else -min(pauses, 2) if unhurried else 1)

    def doubt(self) -> None:
        """The rest of a frame was awaited in vain."""
        self._conclude(_BROKEN)

    def _vote(self, part: Part | None) -> None:
        votes = self._votes
        votes.append(part)
        if part is not None and 4 * votes.count(part) >= 3 * len(votes):
            self.opener = part
        elif 4 * votes.count(self.opener) < len(votes):
            self.opener = None

    def _conclude(self, credit: int) -> None:
        self._score = max(-_ROUNDS, min(self._score + credit, _ROUNDS))
        periods, rests, spacings, lengths = zip(*self._figures, strict=True)
        self.steady = self._score > 0
        self.period, self.rest, self.length = _median(periods), _median(rests), min(lengths)
        self.wait = max(GAP_SECONDS, 2 * _median(spacings))
        if self.steady:
            least, most = _PATIENCE_SECONDS
            self.wait = max(least, min(1.5 * self.period, most))
