"""What each sender that is heard turns out to be."""

from collections import Counter
from collections.abc import Iterable

from ledbridge.ground.text import printable
from ledbridge.ground.values import range_text
from ledbridge.protocols.universes.patch import MAX_UNIVERSES

MAX_SENDERS = 32


def runs(numbers: Iterable[int]) -> list[str]:
    """[1, 2, 3, 7] is ["1-3", "7"]."""
    spans: list[range] = []
    for number in sorted(numbers):
        start = spans.pop().start if spans and spans[-1].stop == number else number
        spans.append(range(start, number + 1))
    return [range_text(span) for span in spans]


class HeardSender:
    def __init__(self, kind: str, host: str, name: str, now: float) -> None:
        self.kind = kind
        self.host = host
        self.name = name
        self.keys: dict[str, object] = {}  # Its input needs these settings, besides a size.
        self.channels = 3
        self.names_its_format = kind not in ("ddp", "udp", "sacn", "artnet")
        self.assumption: str | None = None  # This tells the user how `channels` was chosen.
        # This holds the longest payload for each universe, or for each offset in a frame.
        self.lengths: dict[int, int] = {}
        self.fills_512 = False
        self._counts: Counter[int] = Counter()
        self._first = self._last = now

    def note(self, place: int, length: int, now: float) -> None:
        if place in self.lengths or len(self.lengths) < MAX_UNIVERSES:
            self.lengths[place] = max(length, self.lengths.get(place, 0))
            self._counts[place] += 1
            self._last = now

    @property
    def has_universes(self) -> bool:
        return self.kind in ("sacn", "artnet")

    @property
    def width(self) -> int:
        """Desks send 512 channels and patch 510, so a length alone is not enough."""
        if self.channels == 4:
            return 512
        *full, last = (self.lengths[each] for each in sorted(self.lengths))
        straddles = bool(full) and set(full) == {512} and last < 510 and last % 3 != 0
        straddles = straddles and (512 * len(full) + last) % 3 == 0
        return 512 if self.fills_512 or straddles or "hyperion" in self.name.lower() else 510

    @property
    def pixels(self) -> int:
        if self.has_universes:
            last = min(self.lengths[max(self.lengths)], self.width)
            return max(((len(self.lengths) - 1) * self.width + last) // self.channels, 1)
        return max(self.frame_bytes // self.channels, 1)

    @property
    def frame_bytes(self) -> int:
        if self.has_universes:
            return sum(self.lengths.values())
        return max(offset + length for offset, length in self.lengths.items()) - self.start

    @property
    def start(self) -> int:
        return min(self.lengths) if self.kind == "ddp" else 0

    @property
    def fps(self) -> float:
        seconds = self._last - self._first
        return (max(self._counts.values()) - 1) / seconds if seconds > 0.05 else 0.0

    def describe(self) -> str:
        who = f"{self.name} at {self.host}" if self.name else self.host
        facts = [f"universes {','.join(runs(self.lengths))}"] if self.has_universes else []
        if any(self.lengths.values()):
            facts.append(f"{self.pixels} pixels")
        if self.fps >= 0.5:  # A lower rate would be printed as 0.
            facts.append(f"{self.fps:.0f} fps")
        if self.has_universes:
            facts.append(f"{self.width} channels a universe")
        return printable(", ".join([f"{who}: {self.kind}", *facts]))
