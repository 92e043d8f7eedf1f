"""From frames that come when they like, to one frame for each step of a show."""

from collections import deque
from collections.abc import Iterator

from ledbridge.protocols.tape import Batch, Take


class Sampler:
    """It starts with the first frame that drives a pixel.

    Samples are taken half a step after that frame's beat. So a sender at the show's own rate has
    each of its frames taken once, in spite of its jitter.
    """

    def __init__(self, step_seconds: float) -> None:
        self._step = step_seconds
        self._first_at: float | None = None
        self._asked_from: float | None = None
        self._count = 0
        self._levels = b""

    @property
    def has_started(self) -> bool:
        return self._first_at is not None

    def frames(self, batch: Batch) -> Iterator[bytes]:
        """The frames whose time has passed."""
        if self._asked_from is None:
            self._asked_from = batch.now
        takes = deque(batch.takes)
        if self._first_at is None:
            self._first_at = self._find_start(takes, self._asked_from)
            if self._first_at is None:
                return
        while (time := self._first_at + self._count * self._step) <= batch.now:
            while takes and takes[0].came <= time:
                self._levels = takes.popleft().levels
            self._count += 1
            yield self._levels or bytes(batch.pixels * batch.channels)
        if takes:
            self._levels = takes[-1].levels

    def _find_start(self, takes: deque[Take], asked_from: float) -> float | None:
        while len(takes) > 1 and takes[1].came <= asked_from:
            takes.popleft()
        came = next((each.came for each in takes if each.levels), None)
        if came is None:
            return None
        whole_steps_ago = max(asked_from - came, 0) // self._step
        return came + (whole_steps_ago + 0.5) * self._step
