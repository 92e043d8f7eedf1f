"""What the timing of one sender's packets says about its frames.

The stream is cut into rounds, each of which ends where a part comes again. Wherever a round starts,
it holds every gap of a steady sender once, so nothing here depends on having found the frames
first. Each round is used in three ways:

1. It votes for the opener, which is the part that the sender starts its frames with.
2. Its timing is recorded. The medians say how long to wait for the rest of a frame.
3. It moves a score: up if it is complete and brisk, and down if not. While the score is above
   zero the sender is steady, and the rest of its frames is worth waiting for.

Each conclusion rests on several rounds, so that one hold-up on Wi-Fi does not undo what is known.
"""

import bisect
import operator
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, Protocol, TypeVar

GAP_SECONDS = 0.005  # This much silence ends a frame, unless more is known of its sender.

_ROUNDS = 8  # This many votes and timings are remembered.
_SAMPLED = 4  # Of a sender with the top score, only one complete round in so many is studied.
_MOST, _FEW = 0.75, 0.25  # These are shares of the votes, or of a round's parts.

_TOP_SCORE = 8
_COMPLETE_CREDIT = 1
# A desk that turns to sending only the universes that changed must soon stop being waited for.
_BROKEN_CREDIT = -3
_MOST_PAUSES_COUNTED = 2

_BURST_SECONDS = 0.001  # Packets that are closer than this were sent in one go.
_BACKLOG_SECONDS = 0.002  # A quicker round had queued somewhere, and shows no timing.
# Microcontrollers send a packet every 8-12 ms. Packets that are usually further apart than this
# are frames of their own.
_SLOWEST_SECONDS = 0.015
_LONGEST_FRAME_SECONDS = 1.0
# A longer gap is a sign of keep-alives, as when a desk repeats its unchanged universes at 1 Hz.
_IDLE_SECONDS = 0.25

# LedFx and QLC+ on a busy host pause for 7-24 ms inside a frame.
_LEAST_PATIENCE_SECONDS = 0.03
_MOST_PATIENCE_SECONDS = 0.25
_PATIENCE_PERIODS = 1.5


class _Ordered(Protocol):
    def __lt__(self, other: Any, /) -> bool: ...


Part = TypeVar("Part", bound=_Ordered)


def _median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[len(ordered) // 2] if ordered else 0.0


def _natural_start(order: list[Part]) -> Part | None:
    """Where a round starts, if it runs up or down the canvas."""
    if len(order) <= 1:
        return None
    below_previous = list(map(operator.lt, order, order[-1:] + order))
    # A round that runs up falls only where it starts again, and one that runs down rises there.
    for turn in (True, False):
        if below_previous.count(turn) == 1:
            return order[below_previous.index(turn)]
    return None


class _Timing:
    """One round's times, in seconds. Its inner gaps are all but the longest."""

    __slots__ = ("gaps", "longest_gap", "pauses", "period", "spacing", "stands_out", "unhurried")

    def __init__(self, arrivals: Iterable[float], now: float) -> None:
        times = [*arrivals, now]
        self.period = now - times[0]
        self.gaps = list(map(operator.sub, times[1:], times))
        inner = sorted(self.gaps)
        self.longest_gap = longest = inner.pop()
        second_longest = inner[-1] if inner else 0.0
        # A gap that stands out is so much longer than the others that it lies between two frames.
        self.stands_out = longest > 2 * second_longest + _BURST_SECONDS
        self.spacing = 0.0  # This is the usual inner gap, leaving out those within a burst.
        self.pauses = 0  # This many inner gaps are too long for even a microcontroller.
        if second_longest > _BURST_SECONDS:
            self.spacing = _median(inner[bisect.bisect(inner, _BURST_SECONDS) :])
            self.pauses = len(inner) - bisect.bisect(inner, _SLOWEST_SECONDS)
        # An unhurried round's packets are too far apart to be one frame.
        self.unhurried = (
            self.spacing > _SLOWEST_SECONDS or self.period - longest > _LONGEST_FRAME_SECONDS
        )


class Pace(Generic[Part]):
    """What has been learnt of one sender. All times are in seconds."""

    def __init__(self) -> None:
        self.round: dict[Part, float] = {}  # This says when each part of the open round came.
        self.steady = False  # A steady sender's frames are usually complete.
        self.wait = GAP_SECONDS  # After this much silence, a frame is shown as it is.
        self.opener: Part | None = None  # Its frames start with this part.
        self.rest = 0.0  # This is the usual silence before the opener.
        self.period = 0.0
        self.length = 0.0  # This is the least time that a frame takes to arrive.
        self._score = self._rounds = 0
        self._previous_round: dict[Part, float] = {}
        self._votes: deque[Part | None] = deque(maxlen=_ROUNDS)
        # Each entry is one round's period, rest, spacing and length.
        self._figures: deque[tuple[float, float, float, float]] = deque(maxlen=_ROUNDS)

    def learn(self, repeated: Part, now: float, parts: int) -> None:
        """End the round, as `repeated` has come again. A complete round has `parts` parts."""
        self._rounds += 1
        if self._score == _TOP_SCORE and len(self.round) == parts and self._rounds % _SAMPLED:
            self.round = {}  # The sender has long been steady, so this round is not studied.
            return
        timing = _Timing(self.round.values(), now)
        alike = self._resembles_previous_round()
        # Even a backlog is believed while there is nothing else to go by.
        timed = timing.period > _BACKLOG_SECONDS or not self._figures
        self._choose_opener(repeated, timing, alike, timed)
        if timed:
            self._record(timing, alike)
        self._conclude(self._credit(timing, parts))
        self._previous_round = self.round
        self.round = {}

    def doubt(self) -> None:
        """Count it against the sender that the rest of a frame was awaited in vain."""
        self._conclude(_BROKEN_CREDIT)

    def _resembles_previous_round(self) -> bool:
        """Whether it has mostly the same parts. A desk that sends only changes often has not."""
        previous = self._previous_round
        if not previous or previous.keys() == self.round.keys():
            return True
        shared = len(self.round.keys() & previous.keys())
        return shared >= _MOST * max(len(self.round), len(previous))

    def _choose_opener(self, repeated: Part, timing: _Timing, alike: bool, timed: bool) -> None:
        if not alike:
            self._vote(None)
        elif timing.stands_out:
            after_rest = timing.gaps.index(timing.longest_gap) + 1
            self._vote([*self.round, repeated][after_rest])
        elif timed or self.opener is None:
            # Packets that fill the whole period leave no rest to go by, but only their order.
            self._vote(_natural_start(list(self.round)))

    def _vote(self, part: Part | None) -> None:
        """A part becomes the opener with most of the votes, and stays so until it has few."""
        votes = self._votes
        votes.append(part)
        if part is not None and votes.count(part) >= _MOST * len(votes):
            self.opener = part
        elif votes.count(self.opener) < _FEW * len(votes):
            self.opener = None

    def _record(self, timing: _Timing, alike: bool) -> None:
        longest = timing.longest_gap
        rest = longest if timing.stands_out or longest > _SLOWEST_SECONDS else 0.0
        # The gaps between a desk's separate changes are not the spacing within a frame.
        spacing = timing.spacing if alike and not timing.unhurried else 0.0
        self._figures.append((timing.period, rest, spacing, timing.period - longest))

    def _credit(self, timing: _Timing, parts: int) -> int:
        """What the round adds to the score."""
        if len(self.round) < parts or timing.longest_gap > _IDLE_SECONDS:
            return _BROKEN_CREDIT
        if timing.unhurried:
            return -min(timing.pauses, _MOST_PAUSES_COUNTED)
        return _COMPLETE_CREDIT

    def _conclude(self, credit: int) -> None:
        """Move the score, and work out from the remembered rounds how long to wait."""
        self._score = max(-_TOP_SCORE, min(self._score + credit, _TOP_SCORE))
        periods, rests, spacings, lengths = zip(*self._figures, strict=True)
        self.steady = self._score > 0
        self.period = _median(periods)
        self.rest = _median(rests)
        self.length = min(lengths)
        if self.steady:
            # LedFx and QLC+ finish a frame after a pause, so wait until about the next one.
            patience = min(_PATIENCE_PERIODS * self.period, _MOST_PATIENCE_SECONDS)
            self.wait = max(_LEAST_PATIENCE_SECONDS, patience)
        else:
            # A desk's changes are shown at once, but a microcontroller's next packet is awaited.
            self.wait = max(GAP_SECONDS, 2 * _median(spacings))
