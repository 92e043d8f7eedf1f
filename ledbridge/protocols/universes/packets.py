"""What sACN and Art-Net say alike, and where they differ."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple


class Header(NamedTuple):
    """A packet for one universe, less its sequence number and its values."""

    kind: Literal["levels", "priorities", "end"]
    universe: int
    stop: int  # Its values end at this index.
    cid: bytes = b""
    physical: int = 0  # The levels came in by this port of an Art-Net node.
    name: str = ""
    priority: int = 100
    sync: int = 0  # This is the address of the sync packets that it goes with.


class Sync(NamedTuple):
    cid: bytes
    address: int
    sequence: int | None


class Dialect(NamedTuple):
    parse: Callable[[bytes], object]  # A receiver ignores any result but a Header or a Sync.
    # This makes no checks, and returns -1 if there is no universe.
    universe_of: Callable[[bytes], int]
    sequence_at: int
    values_at: int
    # This gives each sequence byte's count from 0, or None if it means "not counted".
    sequences: Sequence[int | None]
    source_seconds: float  # A silent source stays in a merge for this long.
    sync_seconds: float  # One sync packet makes data wait this long for the next.
    overlays: bool  # If set, a shorter packet leaves the later channels as they were.
    # Beside a source that shows, a new one waits this long for its per-address priorities.
    newcomer_seconds: float = 0.0
